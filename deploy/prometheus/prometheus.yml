global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

# The alerts and the dashboard select by these job names.
scrape_configs:
  - job_name: crossrot
    static_configs:
      - targets: ["alice:9401", "bob:9402"]
  - job_name: crossrot-decoder
    static_configs:
      - targets: []  # the workers, if any, as HOST:9403
