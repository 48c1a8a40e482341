# demo -> collector -> Loki and Tempo. Grafana is at http://127.0.0.1:3000. See docs/grafana.md.
services:
  demo:
    build:
      context: .
      dockerfile: examples/demo/Dockerfile
    init: true
    environment:
      OTEL_EXPORTER_OTLP_ENDPOINT: http://collector:4318
      OTEL_LOGS_EXPORTER: otlp,console
      OTEL_TRACES_EXPORTER: otlp
    depends_on:
      - collector

  collector:
    image: otel/opentelemetry-collector-contrib:0.165.0
    volumes:
      - ./examples/collector/config.yaml:/etc/otelcol-contrib/config.yaml:ro
    ports:
      - 127.0.0.1:4318:4318
    depends_on:
      lgtm:
        condition: service_healthy

  # Grafana, Loki and Tempo. Anyone who reaches this Grafana is an admin, so keep its port on loopback.
  lgtm:
    image: grafana/otel-lgtm:0.41.1
    environment:
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /otel-lgtm/grafana/conf/provisioning/dashboards/custom/spanlog.json
    volumes:
      - ./examples/collector/grafana/provider.yaml:/otel-lgtm/grafana/conf/provisioning/dashboards/custom.yaml:ro
      - ./examples/collector/grafana/dashboard.json:/otel-lgtm/grafana/conf/provisioning/dashboards/custom/spanlog.json:ro
    # The image's own check gives up after 90 seconds, which a first start can take, and then nothing else starts.
    healthcheck:
      test: [CMD, /otel-lgtm/docker/healthcheck.sh]
      interval: 5s
      timeout: 10s
      start_period: 5m
    ports:
      - 127.0.0.1:3000:3000
