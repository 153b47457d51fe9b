# Each expression ends in its threshold; CI runs what stands before it against live daemons.
groups:
  - name: crossrot
    rules:
      - alert: CrossrotDown
        expr: up{job=~"crossrot|crossrot-decoder"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: CrossrotLinkDown
        expr: crossrot_peer_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no peer; its /readyz says why."

      - alert: CrossrotNotReady
        expr: (crossrot_ready and crossrot_peer_up == 1) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} or its peer cannot take work; its /readyz says why."

      - alert: CrossrotLinkUnstable
        expr: increase(crossrot_link_resumes_total{job="crossrot"}[15m]) > 5
        labels: {severity: warning}
        annotations:
          summary: "The link of {{ $labels.instance }} keeps breaking."

      - alert: CrossrotBatchesFailing
        expr: increase(crossrot_batches_total{job="crossrot", outcome="failed"}[15m]) > 2
        labels: {severity: warning}
        annotations:
          summary: "Batches fail at {{ $labels.instance }}; its log says why."

      - alert: CrossrotNoSecretKey
        expr: increase(crossrot_key_blocks_total{job="crossrot", status!="ok"}[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A key block at {{ $labels.instance }} ended in {{ $labels.status }}; its log says what would help."

      - alert: CrossrotFramesFailing
        expr: >-
          sum without (outcome) (rate(crossrot_frames_total{job="crossrot", outcome="failed"}[10m]))
          / sum without (outcome) (rate(crossrot_frames_total{job="crossrot"}[10m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the frames fail at {{ $labels.instance }}."

      - alert: CrossrotEfficiencyLow
        # The gauge is 0 before the first frame, and keeps its last value while the daemon is idle.
        expr: >-
          (crossrot_net_efficiency{job="crossrot"} and rate(crossrot_samples_used_total[5m]) > 0) < 0.85
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Net efficiency at {{ $labels.instance }} is {{ $value | humanizePercentage }}."

      - alert: CrossrotSampleWarnings
        expr: increase(crossrot_warnings_total{job="crossrot"}[15m]) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The samples at {{ $labels.instance }} keep drawing warnings; see the batches' summaries."

      - alert: CrossrotWorkersUnstable
        expr: rate(crossrot_frames_retried_total{job="crossrot"}[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Decoder workers keep losing or refusing the frames of {{ $labels.instance }}."

      - alert: CrossrotCertificateExpiring
        expr: (crossrot_certificate_expiry_timestamp_seconds - time()) / 86400 < 21
        labels: {severity: warning}
        annotations:
          summary: 'The certificate of {{ $labels.instance }} has {{ printf "%.0f" $value }} days left.'

      - alert: CrossrotDiskFilling
        expr: crossrot_state_free_bytes / 1e9 < 1
        labels: {severity: warning}
        annotations:
          summary: 'The state directory of {{ $labels.instance }} has {{ printf "%.1f" $value }} GB free.'
