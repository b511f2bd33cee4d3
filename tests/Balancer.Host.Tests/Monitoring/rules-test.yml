rule_files:
  - ../../../packaging/prometheus/vmbal.rules.yml

tests:
  - interval: 1m
    input_series:
      - series: vmbal_vm_stall_ratio{instance="h", vm="short"}
        values: 0.4x15
      - series: vmbal_vm_stall_ratio{instance="h", vm="burst"}
        values: 0 0 0.9 0x12
      - series: vmbal_vm_state{instance="h", vm="stuck", state="stuck"}
        values: 1 1 stale 1 1 1 stale 1x8
      - series: vmbal_vm_state{instance="h", vm="once", state="stuck"}
        values: 1 stale
      - series: up{job="vmbal", instance="gone"}
        values: 1 1 0x13
      - series: vmbal_round_age_seconds{job="vmbal", instance="hung"}
        values: 0+60x15
      - series: vmbal_round_age_seconds{job="vmbal", instance="h"}
        values: 0.2x15
      - series: vmbal_overdraft_bytes{instance="h"}
        values: 1000x3 0x3 1000x8
      - series: vmbal_vm_lending_barred_seconds{instance="h", vm="killed"}
        values: 0x4 86400x10
      - series: vmbal_paused{instance="h"}
        values: 1x70
    promql_expr_test:
      - expr: ALERTS{alertstate="firing"}
        eval_time: 1m
        exp_samples: []
      - expr: count by (alertname, instance, vm) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - { labels: '{alertname="VmbalGuestShort", instance="h", vm="short"}', value: 1 }
          - { labels: '{alertname="VmbalOomKill", instance="h", vm="killed"}', value: 1 }
          - { labels: '{alertname="VmbalBalloonStuck", instance="h", vm="stuck"}', value: 1 }
          - { labels: '{alertname="VmbalBalancingStopped", instance="gone"}', value: 1 }
          - { labels: '{alertname="VmbalBalancingStopped", instance="hung"}', value: 1 }
      - expr: count(ALERTS{alertstate="firing", alertname="VmbalPoolOverdrawn"})
        eval_time: 15m
        exp_samples:
          - { labels: "{}", value: 1 }
      - expr: count(ALERTS{alertstate="firing", alertname="VmbalPaused"})
        eval_time: 65m
        exp_samples:
          - { labels: "{}", value: 1 }

  - interval: 1m
    input_series:
      - series: vmbal_vm_agent_reporting{instance="h", vm="died"}
        values: 1 1 0x13
      - series: vmbal_vm_agent_reporting{instance="h", vm="never-had-one"}
        values: 0x15
      - series: vmbal_vm_agent_reporting{instance="h", vm="rebooted"}
        values: 1x7 0 0 1x5
      - series: vmbal_vm_state{instance="h", vm="hung", state="unreachable"}
        values: 1x15
      - series: vmbal_vms_listed{instance="h"}
        values: 1 1 0x13
      - series: vmbal_minimums_bytes{instance="h"}
        values: 90 90 120x13
      - series: vmbal_pool_nominal_bytes{instance="h"}
        values: 100x15
      - series: vmbal_vm_guest_oom_kills_total{instance="h", vm="killed"}
        values: 3x5 4x9
      - series: vmbal_vm_guest_oom_kills_total{instance="h", vm="rebooted"}
        values: 3x5 0x9
      - series: vmbal_certificate_expiry_timestamp_seconds{instance="h"}
        values: 1209900x15
    promql_expr_test:
      - expr: ALERTS{alertstate="firing"}
        eval_time: 1m
        exp_samples: []
      - expr: count by (alertname, vm) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - { labels: '{alertname="VmbalAgentSilent", vm="died"}', value: 1 }
          - { labels: '{alertname="VmbalVmUnreachable", vm="hung"}', value: 1 }
          - { labels: '{alertname="VmbalHypervisorSilent"}', value: 1 }
          - { labels: '{alertname="VmbalMinimumsOversold"}', value: 1 }
          - { labels: '{alertname="VmbalGuestOomKill", vm="killed"}', value: 1 }
          - { labels: '{alertname="VmbalCertificateExpiring"}', value: 1 }
