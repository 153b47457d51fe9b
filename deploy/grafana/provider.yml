apiVersion: 1
providers:
  - name: crossrot
    type: file
    options:
      path: /etc/grafana/dashboards
