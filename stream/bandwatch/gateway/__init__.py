"""An HTTP way in to the input topics, for senders with no Kafka client.

`server` takes a request and answers once the broker has its records. `body` finds the records in the request, and
`publisher` sends them, reconnecting after any failure. For a participant's token, `registrations` follows the
`resources` topic, and `owners` says from it which records may be sent.
"""
