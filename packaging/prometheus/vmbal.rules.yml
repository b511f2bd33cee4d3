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

      # A VM that has had no agent for a week is taken to have none.
      - alert: VmbalAgentSilent
        expr: vmbal_vm_agent_reporting == 0 and max_over_time(vmbal_vm_agent_reporting[7d]) == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The agent in {{ $labels.vm }} has stopped reporting."
          description: "Its stall is not measured meanwhile. Run systemctl status vmbal-agent in the guest."

      - alert: VmbalVmUnreachable
        expr: vmbal_vm_state{state="unreachable"} == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The hypervisor does not answer for {{ $labels.vm }}."
          description: "It counts at the most that it may hold. Run vmbal doctor on {{ $labels.instance }}."

      - alert: VmbalHypervisorSilent
        expr: vmbal_vms_listed == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "The hypervisor on {{ $labels.instance }} does not tell which VMs run."
          description: "vmbal doctor says why."

      - alert: VmbalMinimumsOversold
        expr: vmbal_minimums_bytes > vmbal_pool_nominal_bytes
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "The minimums of the VMs on {{ $labels.instance }} add up to more than the pool."
          description: "vmbal settings lists them, and vmbal drain says which VMs to move away."

      - alert: VmbalGuestOomKill
        expr: increase(vmbal_vm_guest_oom_kills_total[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.vm }} killed a process for want of memory."
          description: "Run vmbal history on {{ $labels.instance }}, and dmesg in the guest."

      - alert: VmbalCertificateExpiring
        expr: vmbal_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        labels:
          severity: warning
        annotations:
          summary: "The certificate of {{ $labels.instance }} expires within 14 days."
          description: "Replace its files, and run systemctl reload vmbal."
