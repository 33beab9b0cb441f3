# Written by `twin grafana write`.
# Mount or copy either dashboards/metric or dashboards/us to the path below.
apiVersion: 1
providers:
  - name: Pivot Twin
    folder: Pivot Twin
    type: file
    options:
      path: /etc/grafana/pivot-twin
