"""The ways out: MQTT, InfluxDB, Grafana and the operator page."""
