"""The Faust worker: the engine, live on Kafka."""
