"""What every Kafka client of ours shares.

`connection` says how to reach the broker, and `retry` waits for one that is away. `topics` creates and checks our
topics. `publisher` sends input records to them, through `batches`, which sends whole record batches. `embedded` is an
in-process broker for the demo.
"""
