# docker compose up                      Kafka, graphtap and three made-up graphs
# docker compose up --scale graphtap=2   two instances share the partitions
# docker compose port graphtap 9464      the page's address: the first time, http://localhost:9464
#
# Programs on the host reach Kafka at localhost:9092. Nothing outlives `docker compose down --volumes`.

services:
  kafka:
    image: apache/kafka:4.1.2
    ports:
      - "127.0.0.1:${KAFKA_PORT:-9092}:9092"
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: CONTAINERS
      KAFKA_LISTENERS: CONTAINERS://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: CONTAINERS://kafka:19092,HOST://127.0.0.1:${KAFKA_PORT:-9092}
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTAINERS:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_NUM_PARTITIONS: 4
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      # The defaults of these three need three brokers.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    healthcheck:
      test: ["CMD", "bash", "-c", "</dev/tcp/127.0.0.1/19092"]
      interval: 2s
      retries: 90

  topic:
    image: apache/kafka:4.1.2
    command: /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:19092 --create --if-not-exists --topic edges
    depends_on:
      kafka:
        condition: service_healthy

  graphtap:
    build: .
    ports:
      - "127.0.0.1:${PAGE_PORTS:-9464-9467}:9464"
    environment:
      GRAPHTAP_KAFKA__BROKERS: kafka:19092
      GRAPHTAP_INPUT__TOPICS: edges
      GRAPHTAP_OUTPUT__EVERY: 2s
      # Small, so that sampling starts within a minute and the intervals show.
      GRAPHTAP_STATE__MEMORY_PER_GRAPH: 256KiB
    depends_on:
      topic:
        condition: service_completed_successfully
    read_only: true
    cap_drop: [ALL]
    restart: on-failure
    # A clean stop writes a checkpoint first.
    stop_grace_period: 60s

  producer:
    build: .
    entrypoint: ["bash", "/producer.sh"]
    init: true
    volumes:
      - ./examples/producer.sh:/producer.sh:ro
    environment:
      GRAPHTAP_KAFKA__BROKERS: kafka:19092
    depends_on:
      topic:
        condition: service_completed_successfully
    healthcheck:
      disable: true
