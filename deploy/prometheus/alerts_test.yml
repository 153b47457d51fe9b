# promtool test rules alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a worker stays down, and another job is not ours
    interval: 1m
    input_series:
      - series: 'up{job="crossrot-decoder", instance="a"}'
        values: 1 0x5
      - series: 'up{job="node", instance="b"}'
        values: 0x6
    alert_rule_test:
      - {alertname: CrossrotDown, eval_time: 2m, exp_alerts: []}
      - alertname: CrossrotDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, job: crossrot-decoder, instance: a}
            exp_annotations:
              summary: a does not answer.

  - name: the link stays down
    interval: 1m
    input_series:
      - series: 'crossrot_peer_up{job="crossrot", instance="a"}'
        values: 1 0x5
      - series: 'crossrot_peer_up{job="crossrot", instance="b"}'
        values: 1 0 1x4
    alert_rule_test:
      - {alertname: CrossrotLinkDown, eval_time: 2m, exp_alerts: []}
      - alertname: CrossrotLinkDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, job: crossrot, instance: a}
            exp_annotations:
              summary: a has no peer; its /readyz says why.

  - name: a missing peer is not reported twice
    interval: 1m
    input_series:
      - series: 'crossrot_ready{job="crossrot", instance="a"}'
        values: 0x5
      - series: 'crossrot_peer_up{job="crossrot", instance="a"}'
        values: 1x5
      - series: 'crossrot_ready{job="crossrot", instance="b"}'
        values: 0x5
      - series: 'crossrot_peer_up{job="crossrot", instance="b"}'
        values: 0x5
    alert_rule_test:
      - {alertname: CrossrotNotReady, eval_time: 1m, exp_alerts: []}
      - alertname: CrossrotNotReady
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, job: crossrot, instance: a}
            exp_annotations:
              summary: a or its peer cannot take work; its /readyz says why.

  - name: the link breaks every minute
    interval: 1m
    input_series:
      - series: 'crossrot_link_resumes_total{job="crossrot", instance="a"}'
        values: 0+1x15
    alert_rule_test:
      - {alertname: CrossrotLinkUnstable, eval_time: 3m, exp_alerts: []}
      - alertname: CrossrotLinkUnstable
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, job: crossrot, instance: a}
            exp_annotations:
              summary: The link of a keeps breaking.

  - name: only failed batches count
    interval: 1m
    input_series:
      - series: 'crossrot_batches_total{job="crossrot", instance="a", outcome="failed"}'
        values: 0 0 1 1 1 2 3 4
      - series: 'crossrot_batches_total{job="crossrot", instance="a", outcome="done"}'
        values: 0+9x7
    alert_rule_test:
      - {alertname: CrossrotBatchesFailing, eval_time: 4m, exp_alerts: []}
      - alertname: CrossrotBatchesFailing
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, job: crossrot, instance: a, outcome: failed}
            exp_annotations:
              summary: Batches fail at a; its log says why.

  - name: a tenth of the frames fail, against a hundredth and none at all
    interval: 1m
    input_series:
      - series: 'crossrot_frames_total{job="crossrot", instance="a", outcome="failed"}'
        values: 0+10x20
      - series: 'crossrot_frames_total{job="crossrot", instance="a", outcome="verified"}'
        values: 0+90x20
      - series: 'crossrot_frames_total{job="crossrot", instance="b", outcome="failed"}'
        values: 0+1x20
      - series: 'crossrot_frames_total{job="crossrot", instance="b", outcome="verified"}'
        values: 0+99x20
      - series: 'crossrot_frames_total{job="crossrot", instance="idle", outcome="failed"}'
        values: 5x20
      - series: 'crossrot_frames_total{job="crossrot", instance="idle", outcome="verified"}'
        values: 5x20
    alert_rule_test:
      - {alertname: CrossrotFramesFailing, eval_time: 5m, exp_alerts: []}
      - alertname: CrossrotFramesFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: crossrot, instance: a}
            exp_annotations:
              summary: 10% of the frames fail at a.

  - name: efficiency counts only while samples are used
    interval: 1m
    input_series:
      - series: 'crossrot_net_efficiency{job="crossrot", instance="a"}'
        values: 0.7x20
      - series: 'crossrot_samples_used_total{job="crossrot", instance="a"}'
        values: 0+1000x20
      - series: 'crossrot_net_efficiency{job="crossrot", instance="b"}'
        values: 0.95x20
      - series: 'crossrot_samples_used_total{job="crossrot", instance="b"}'
        values: 0+1000x20
      - series: 'crossrot_net_efficiency{job="crossrot", instance="idle"}'
        values: 0x20
      - series: 'crossrot_samples_used_total{job="crossrot", instance="idle"}'
        values: 0x20
    alert_rule_test:
      - {alertname: CrossrotEfficiencyLow, eval_time: 10m, exp_alerts: []}
      - alertname: CrossrotEfficiencyLow
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, job: crossrot, instance: a}
            exp_annotations:
              summary: Net efficiency at a is 70%.

  - name: warnings go on, against a single one
    interval: 1m
    input_series:
      - series: 'crossrot_warnings_total{job="crossrot", instance="a"}'
        values: 0+1x40
      - series: 'crossrot_warnings_total{job="crossrot", instance="b"}'
        values: 0 1x39
    alert_rule_test:
      - {alertname: CrossrotSampleWarnings, eval_time: 10m, exp_alerts: []}
      - alertname: CrossrotSampleWarnings
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, job: crossrot, instance: a}
            exp_annotations:
              summary: The samples at a keep drawing warnings; see the batches' summaries.

  - name: frames keep moving, against the loss of one worker
    interval: 1m
    input_series:
      - series: 'crossrot_frames_retried_total{job="crossrot", instance="a"}'
        values: 0+2x20
      - series: 'crossrot_frames_retried_total{job="crossrot", instance="b"}'
        values: 0 8x19
    alert_rule_test:
      - {alertname: CrossrotWorkersUnstable, eval_time: 4m, exp_alerts: []}
      - alertname: CrossrotWorkersUnstable
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, job: crossrot, instance: a}
            exp_annotations:
              summary: Decoder workers keep losing or refusing the frames of a.

  - name: one key block among good ones gives no key
    interval: 1m
    input_series:
      - series: 'crossrot_key_blocks_total{job="crossrot", instance="a", status="ok"}'
        values: 0+1x25
      - series: 'crossrot_key_blocks_total{job="crossrot", instance="a", status="no_key"}'
        values: 0x4 1x20
    alert_rule_test:
      - {alertname: CrossrotNoSecretKey, eval_time: 4m, exp_alerts: []}
      - alertname: CrossrotNoSecretKey
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, job: crossrot, instance: a, status: no_key}
            exp_annotations:
              summary: A key block at a ended in no_key; its log says what would help.
      - {alertname: CrossrotNoSecretKey, eval_time: 25m, exp_alerts: []}

  - name: ten days are left, against a hundred
    interval: 1m
    input_series:
      - series: 'crossrot_certificate_expiry_timestamp_seconds{job="crossrot", instance="a"}'
        values: 864000x2
      - series: 'crossrot_certificate_expiry_timestamp_seconds{job="crossrot", instance="b"}'
        values: 8640000x2
    alert_rule_test:
      - alertname: CrossrotCertificateExpiring
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, job: crossrot, instance: a}
            exp_annotations:
              summary: The certificate of a has 10 days left.

  - name: one of two disks is nearly full
    interval: 1m
    input_series:
      - series: 'crossrot_state_free_bytes{job="crossrot", instance="a"}'
        values: 500000000x2
      - series: 'crossrot_state_free_bytes{job="crossrot", instance="b"}'
        values: 5000000000x2
    alert_rule_test:
      - alertname: CrossrotDiskFilling
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, job: crossrot, instance: a}
            exp_annotations:
              summary: The state directory of a has 0.5 GB free.
