"""What every Kafka client of ours shares.

- Reaching the broker: `connection` has the settings, and `oauth` the tokens. `client` and `decoding` mend aiokafka's
  connections and its reading of records. `causes` says why a broker refuses us, and `retry` waits for one that is away.
- Topics: `topics` names and checks them, `creation` creates them, and `topic_ids` tells when one has been replaced.
- Advice: `shortfalls` and `rights` find what is amiss, and `checkup` runs them for `bandwatch doctor`.
- Sending: `publisher` sends input records, through `batches`, which sends whole record batches.
- `embedded` is an in-process broker for the demo.
"""
