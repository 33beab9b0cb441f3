# Written by `twin grafana write`.
# Grafana fills in the two variables from its own environment. InfluxDB 2.7 serves a bucket as the InfluxQL
# database of the same name.
apiVersion: 1
datasources:
  - name: Pivot Twin
    uid: pivot-twin-influx
    type: influxdb
    access: proxy
    url: ${TWIN_INFLUX_URL}
    jsonData:
      dbName: twin
      httpMode: GET
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: Token $TWIN_INFLUX_TOKEN
