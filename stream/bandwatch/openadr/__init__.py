"""An OpenADR 2.0b client, which turns a server's events into instructions.

`client` runs the steps of each poll. `transport` carries messages, `events` reads them, and `mapping` says what an
event asks of which resource. `following` applies each list of events to the `state`, from which `instructions` and
`alerts` work out the records that should hold. `store` saves the state in Kafka and then sends the records that
changed. `reports` sends delivered MW back, and `monitoring` serves the probes and metrics.

Of `openleadr` we use only the code that writes and signs messages. Its client answers events by itself and hides
events that disappear, and its parser reads the id `007` as 7.
"""
