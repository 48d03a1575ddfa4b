# Kafka, two workers, the console, PostgreSQL, Prometheus, Alertmanager and Grafana, published on loopback only.
# It needs BANDWATCH_TOKEN and POSTGRES_PASSWORD, in the environment or in .env: see docs/operating/deployment.md.

x-bandwatch: &bandwatch
  build: { context: ., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]

x-checks: &checks { interval: 10s, timeout: 10s, retries: 3, start_period: 60s }
# The image has no curl. This asks /readyz on the given port, and prints the answer for `docker inspect`.
x-ready: &ready |
  import http.client, sys
  server = http.client.HTTPConnection("127.0.0.1", int(sys.argv[1]))
  server.request("GET", "/readyz")
  answer = server.getresponse()
  print(answer.read().decode())
  sys.exit(answer.status != 200)

services:
  kafka:
    image: apache/kafka:4.1.2
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    healthcheck:
      <<: *checks
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:9094"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_LISTENERS: HOST://:9092,INTERNAL://:9094,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INTERNAL://kafka:9094
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1

  worker:
    <<: *bandwatch
    command: [worker]
    depends_on:
      kafka: { condition: service_healthy }
    healthcheck:
      <<: *checks
      test: [CMD, python, -c, *ready, "8066"]
    deploy: { replicas: 2 }
    stop_grace_period: 30s
    # The replicas share it, and each claims a folder of its own.
    volumes: ["worker:/data"]
    environment:
      BANDWATCH_BROKER: kafka:9094
      BANDWATCH_HOST: 0.0.0.0
      BANDWATCH_DATA_DIR: /data
      # For /facts. The replicas reach each other by their host names, which is the default.
      BANDWATCH_TOKEN: ${BANDWATCH_TOKEN:?set it to 16 or more random characters}

  console:
    <<: *bandwatch
    command: [console]
    depends_on:
      postgres: { condition: service_healthy }
      # The page must come up without these two, to say that they are away.
      kafka: { condition: service_started }
      alertmanager: { condition: service_started }
    healthcheck:
      <<: *checks
      test: [CMD, python, -c, *ready, "8067"]
    ports: ["127.0.0.1:8067:8067"]
    environment:
      BANDWATCH_BROKER: kafka:9094
      BANDWATCH_HOST: 0.0.0.0
      BANDWATCH_TOKEN: ${BANDWATCH_TOKEN:?set it to 16 or more random characters}
      BANDWATCH_DB: postgresql://bandwatch@postgres/bandwatch
      BANDWATCH_ALERTMANAGER: http://alertmanager:9093
      BANDWATCH_PAGE_URL: http://127.0.0.1:8067
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it}

  postgres:
    image: postgres:15
    restart: unless-stopped
    healthcheck:
      <<: *checks
      # Over TCP, since the server that sets up a new database listens only on its socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, bandwatch]
    volumes: ["postgres:/var/lib/postgresql/data"]
    environment:
      POSTGRES_USER: bandwatch
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it}

  prometheus:
    image: prom/prometheus:v2.53.4
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    secrets: [console_token]

  alertmanager:
    image: prom/alertmanager:v0.28.1
    restart: unless-stopped
    ports: ["127.0.0.1:9093:9093"]
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9093/-/ready"]
    volumes: ["./deploy/alertmanager:/etc/alertmanager:ro", "alertmanager:/alertmanager"]

  grafana:
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    depends_on: [prometheus]
    ports: ["127.0.0.1:3000:3000"]
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/bandwatch.json

secrets:
  console_token: { environment: BANDWATCH_TOKEN }

volumes:
  kafka:
  worker:
  postgres:
  prometheus:
  alertmanager:
