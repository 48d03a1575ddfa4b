# Kafka, PostgreSQL and Alertmanager are yours. The Secret `bandwatch-console` holds BANDWATCH_TOKEN and BANDWATCH_DB.
# The Secret `bandwatch-worker` is optional, and holds the BANDWATCH_TOKEN that opens /facts.
# The Secrets `bandwatch-kafka` and `bandwatch-kafka-tls` are optional, and hold the broker's login and certificates.
apiVersion: v1
kind: ConfigMap
metadata:
  name: bandwatch
data:
  BANDWATCH_BROKER: kafka:9092
  BANDWATCH_HOST: 0.0.0.0
  BANDWATCH_ALERTMANAGER: http://alertmanager:9093
  # For a broker with TLS, keep the lines for the files that `bandwatch-kafka-tls` has:
  # BANDWATCH_TLS_CA_FILE: /etc/bandwatch/kafka/ca.crt
  # BANDWATCH_TLS_CERT_FILE: /etc/bandwatch/kafka/tls.crt
  # BANDWATCH_TLS_KEY_FILE: /etc/bandwatch/kafka/tls.key
