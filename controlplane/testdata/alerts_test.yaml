rule_files: [../../deploy/prometheus/alerts.yaml]
tests:
  - name: both replicas of one switch die, one of another's does, and a third switch is removed by a reload
    interval: 1m
    input_series:
      - {series: 'up{job="pi2", instance="a1"}', values: 1 1 0x200}
      - {series: 'up{job="pi2", instance="a2"}', values: 1 1 stale}
      - {series: 'up{job="pi2", instance="b1"}', values: 1 1 0x200}
      - {series: 'up{job="pi2", instance="b2"}', values: 1x202}
      - {series: 'pi2_switch_up{job="pi2", instance="a1", switch="a"}', values: 1 1 stale}
      - {series: 'pi2_switch_up{job="pi2", instance="a2", switch="a"}', values: 1 1 stale}
      - {series: 'pi2_switch_up{job="pi2", instance="b1", switch="b"}', values: 1 1 stale}
      - {series: 'pi2_switch_up{job="pi2", instance="b2", switch="b"}', values: 1x202}
      - {series: 'pi2_switch_up{job="pi2", instance="b2", switch="removed"}', values: 1 1 stale}
    alert_rule_test:
      - {eval_time: 1m, alertname: Pi2SwitchAbandoned}
      - eval_time: 4m
        alertname: Pi2SwitchAbandoned
        exp_alerts: &abandoned
          - exp_labels: {severity: critical, switch: a}
            exp_annotations: {summary: "Every controller of a is gone. If it was retired, silence this for a day."}
      - {eval_time: 3h, alertname: Pi2SwitchAbandoned, exp_alerts: *abandoned}

  - name: a refused reload, a certificate with six days left, and frames sent to no port
    interval: 1m
    input_series:
      - {series: 'pi2_reload_refused{instance="a"}', values: 1x10}
      - {series: 'pi2_reload_refused{instance="b"}', values: 0x10}
      - {series: 'pi2_certificate_expiry_timestamp_seconds{instance="a", file="old.pem"}', values: 518400x10}
      - {series: 'pi2_certificate_expiry_timestamp_seconds{instance="a", file="new.pem"}', values: 5184000x10}
      - {series: 'pi2_lost_packets_total{switch="a", port="0", reason="no_link"}', values: 0+9x10}
      - {series: 'pi2_lost_packets_total{switch="a", port="3", reason="no_link"}', values: 0+9x10}
    alert_rule_test:
      - eval_time: 9m
        alertname: Pi2ReloadRefused
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: a refused its configuration and runs an older one. The log gives the reason.}
      - eval_time: 9m
        alertname: Pi2CertificateExpiring
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, file: old.pem}
            exp_annotations: {summary: old.pem on a expires within a week.}
      - eval_time: 9m
        alertname: Pi2PacketsLost
        exp_alerts:
          - exp_labels: {severity: warning, switch: a, port: "3", reason: no_link}
            exp_annotations: {summary: "a port 3 loses packets outside its program: no_link."}
