groups:
  - name: pi2
    rules:
      - alert: Pi2NoController
        expr: absent(pi2_switch_up)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No pi2 controller is being scraped.

      - alert: Pi2SwitchUncontrolled
        expr: max by (switch) (pi2_switch_primary * pi2_switch_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.switch }} has no working primary. /status gives the reason."

      # A switch that a reload has removed was last reported by a controller that is still up.
      - alert: Pi2SwitchAbandoned
        expr: >
          count by (switch) (last_over_time(pi2_switch_up[1d]) unless on (job, instance) up == 1)
          unless on (switch) pi2_switch_up
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Every controller of {{ $labels.switch }} is gone. If it was retired, silence this for a day."

      - alert: Pi2ReloadRefused
        expr: pi2_reload_refused == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused its configuration and runs an older one. The log gives the reason."

      - alert: Pi2CertificateExpiring
        expr: pi2_certificate_expiry_timestamp_seconds - time() < 7 * 86400
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.file }} on {{ $labels.instance }} expires within a week."

      - alert: Pi2ServiceAffected
        expr: max by (switch, port, cause) (pi2_problem{severity="critical"}) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.switch }} {{ $labels.port }}: {{ $labels.cause }}. `pi2 status` gives the remedy."

      - alert: Pi2Problem
        expr: max by (switch, port, cause) (pi2_problem{severity="warning", cause!="no_queue"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.switch }} {{ $labels.port }}: {{ $labels.cause }}. `pi2 status` gives the remedy."

      - alert: Pi2NeverTheBottleneck
        expr: max by (switch, port) (pi2_problem{cause="no_queue"}) > 0
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.switch }} port {{ $labels.port }} carries traffic but has never queued it. Is the bottleneck elsewhere?"

      - alert: Pi2PacketsLost
        expr: sum by (switch, port, reason) (rate(pi2_lost_packets_total{reason!="pipeline_change"}[2m])) > 0 unless on (switch, port, reason) pi2_lost_packets_total{port="0", reason="no_link"}
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.switch }} port {{ $labels.port }} loses packets outside its program: {{ $labels.reason }}."

      - alert: Pi2Restored
        expr: sum by (switch) (increase(pi2_switch_restores_total[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Someone pushed a pipeline to {{ $labels.switch }} or deleted the AQM's entries."

      - alert: Pi2SessionsFlapping
        expr: sum by (switch) (increase(pi2_switch_terms_total[10m])) > 5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.switch }} keeps losing or changing its primary."

      - alert: Pi2TicksMissed
        expr: >
          sum by (switch) (rate(pi2_ticks_missed_total[5m]))
          / sum by (switch) (rate(pi2_ticks_total[5m]) + rate(pi2_ticks_missed_total[5m])) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of the ticks for {{ $labels.switch }} are missed."

      - alert: Pi2Fallback
        expr: sum by (switch, port) (rate(pi2_fallback_packets_total[2m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.switch }} port {{ $labels.port }} keeps running without its controller's updates."

      - alert: Pi2NoStabilityMargin
        expr: min by (switch, port) (pi2_gain_margin_db) <= 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The loop of {{ $labels.switch }} port {{ $labels.port }} is unstable at max_rtt with the measured latency."

      - alert: Pi2Overload
        expr: sum by (switch, port) (rate(pi2_overload_seconds_total[5m])) > 0.2
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.switch }} port {{ $labels.port }} is overloaded by traffic that does not respond."

      - alert: Pi2HighL4SDelay
        expr: histogram_quantile(0.99, sum by (switch, port, le) (rate(pi2_queue_delay_seconds_bucket{queue="l"}[5m]))) > 0.005
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "L's p99 delay on {{ $labels.switch }} port {{ $labels.port }} exceeds 5 ms. Consider queue_protection."
