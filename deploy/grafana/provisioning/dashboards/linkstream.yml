apiVersion: 1
providers:
  - name: linkstream
    type: file
    options:
      path: /etc/grafana/dashboards
