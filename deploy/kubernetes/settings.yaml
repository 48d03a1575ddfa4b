# Kafka, PostgreSQL and Alertmanager are yours. The Secret `bandwatch-console` holds BANDWATCH_TOKEN and BANDWATCH_DB.
# The Secret `bandwatch-worker` is optional, and holds the BANDWATCH_TOKEN that opens /facts.
apiVersion: v1
kind: ConfigMap
metadata:
  name: bandwatch
data:
  BANDWATCH_BROKER: kafka:9092
  BANDWATCH_HOST: 0.0.0.0
  BANDWATCH_ALERTMANAGER: http://alertmanager:9093
