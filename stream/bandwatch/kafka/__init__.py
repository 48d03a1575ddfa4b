"""What every Kafka client of ours shares: connection settings, topics and publishing."""
