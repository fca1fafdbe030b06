# Prometheus alert rules for daemons that are scraped in a job named "ebmon".
groups:
  - name: ebmon
    rules:
      - alert: EbmonNoGo
        expr: ebmon_state{state="no-go"} == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has a no-go"

      - alert: EbmonDown
        expr: up{job="ebmon"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer, so nothing watches its machine"

      # Only between a build's first layer and its last: an idle machine is no alarm.
      - alert: EbmonNotWatching
        expr: ebmon_watching == 0 and ebmon_finished == 0 and ebmon_layer > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is in a build and sees no layers"

      - alert: EbmonNotRecording
        expr: ebmon_storage_not_kept == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot write its {{ $labels.what }} to disk"

      - alert: EbmonDiskFilling
        expr: predict_linear(ebmon_storage_free_bytes[1h], 12 * 3600) < 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The disk of {{ $labels.instance }} will be full within 12 hours"

      - alert: EbmonLinkLosingPackets
        expr: rate(ebmon_link_packets_lost_total[15m]) > 0.001 * rate(ebmon_link_packets_total[15m])
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} loses over 0.1% of its logger's packets"

      - alert: EbmonNotifyFailing
        expr: ebmon_notify_failing == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot deliver by {{ $labels.channel }}"
