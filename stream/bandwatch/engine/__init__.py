"""The engine turns input records into results. The worker and `replay` run the same one.

It reads no clock and does no I/O. Its results are a function of the winning facts, so late records, duplicates and
corrections need no special cases. The life of a record, from `Engine.accept`:

1. `ingest` checks it against its model, and its time against the correction window. A bad one is rejected.
2. `state` stores it, if its version wins. A reading or an instruction becomes cells in its resource's row for the
   hour. A registration, exemption or deployment joins the resource's standing records.
3. The hours that the new fact can change go into the work queue. The resource's market says how far that is.
4. `Engine.emit_changes` empties the queue. `evaluate` reads the queued hours as arrays, some hundreds at a time, and
   has their market apply its rules. It then does the same for deployments, missing data and aggregations.
5. `emit` compares each result with a digest of what was last sent. One that differs goes into the outbox with a higher
   revision, and one that is gone is retracted.
6. What another partition needs leaves as a routed message: a price, a group member's record, or a contribution to an
   aggregation. `Engine.accept_routed` takes it in there, and the life above starts again at step 2.
7. Once the resource's readings are a whole window newer, `Engine.expire` drops the fact. Its results are then final.

The engine knows a market only through `tariff.market.Market`.
"""
