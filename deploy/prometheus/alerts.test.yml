# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]
tests:
  - name: a machine that is idle, finished or healthy raises nothing
    interval: 1m
    input_series:
      - {series: 'ebmon_watching{instance="idle"}', values: 0+0x60}
      - {series: 'ebmon_finished{instance="idle"}', values: 0+0x60}
      - {series: 'ebmon_watching{instance="done"}', values: 0+0x60}
      - {series: 'ebmon_finished{instance="done"}', values: 1+0x60}
      - {series: 'ebmon_layer{instance="done"}', values: 900+0x60}
      - {series: 'ebmon_state{instance="well", state="no-go"}', values: 0+0x60}
      - {series: 'ebmon_state{instance="well", state="go"}', values: 1+0x60}
      - {series: 'ebmon_storage_free_bytes{instance="well"}', values: 900000-100x60}
      - {series: 'ebmon_link_packets_total{instance="well"}', values: 0+9000x60}
      - {series: 'ebmon_link_packets_lost_total{instance="well"}', values: 0+1x60}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 1h, exp_samples: []}

  - name: each fault raises its alert
    interval: 1m
    input_series:
      - {series: 'up{instance="dead", job="ebmon"}', values: 0+0x60}
      - {series: 'ebmon_state{instance="ill", state="no-go"}', values: 1+0x60}
      - {series: 'ebmon_watching{instance="ill"}', values: 0+0x60}
      - {series: 'ebmon_finished{instance="ill"}', values: 0+0x60}
      - {series: 'ebmon_layer{instance="ill"}', values: 212+0x60}
      - {series: 'ebmon_storage_not_kept{instance="ill", what="images"}', values: 1+0x60}
      - {series: 'ebmon_storage_free_bytes{instance="ill"}', values: 9000-100x60}
      - {series: 'ebmon_link_packets_total{instance="ill"}', values: 0+9000x60}
      - {series: 'ebmon_link_packets_lost_total{instance="ill"}', values: 0+90x60}
      - {series: 'ebmon_notify_failing{instance="ill", channel="mqtt"}', values: 1+0x60}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 1h
        exp_samples:
          - {labels: '{alertname="EbmonNoGo"}', value: 1}
          - {labels: '{alertname="EbmonDown"}', value: 1}
          - {labels: '{alertname="EbmonNotWatching"}', value: 1}
          - {labels: '{alertname="EbmonNotRecording"}', value: 1}
          - {labels: '{alertname="EbmonDiskFilling"}', value: 1}
          - {labels: '{alertname="EbmonLinkLosingPackets"}', value: 1}
          - {labels: '{alertname="EbmonNotifyFailing"}', value: 1}
