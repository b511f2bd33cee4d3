groups:
  - name: vmbal
    rules:
      - alert: VmbalGuestShort
        expr: avg_over_time(vmbal_vm_stall_ratio[5m]) > 0.1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.vm }} loses over a tenth of its time to paging."
          description: "Run vmbal explain and vmbal advise on {{ $labels.instance }}."

      - alert: VmbalOomKill
        expr: vmbal_vm_lending_barred_seconds > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.vm }} killed a process for want of memory while it lent."
          description: "It lends nothing for 25 hours. Run vmbal history and vmbal doctor on {{ $labels.instance }}."

      - alert: VmbalBalancingStopped
        expr: up{job="vmbal"} == 0 or vmbal_round_age_seconds > 5
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "vmbal on {{ $labels.instance }} does not answer, or makes no plans."
          description: "The VMs stay at their sizes."

      - alert: VmbalPaused
        expr: vmbal_paused == 1
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "vmbal on {{ $labels.instance }} has been paused for an hour."
          description: "vmbal resume ends the pause."

      # A balloon that stays stuck is tried again now and then, and shows another state meanwhile.
      - alert: VmbalBalloonStuck
        expr: max without (state) (max_over_time(vmbal_vm_state{state=~"stuck|growth-failed"}[2m])) == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The balloon of {{ $labels.vm }} does not follow its target."
          description: "Run vmbal doctor on {{ $labels.instance }}."

      - alert: VmbalPoolOverdrawn
        expr: vmbal_overdraft_bytes > 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "The VMs on {{ $labels.instance }} hold more than the pool."
          description: "vmbal status says what keeps it so."
