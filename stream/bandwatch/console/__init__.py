"""The console keeps the ledger of the output topics, serves the operators' page and the API, and delivers alerts.

`console` runs the parts, from its `settings`. Each `topic_reader` writes some topics into the ledger, decoded by
`messages`. `fleet_view` follows the ledger, and holds the firing `alerts` and one of the `lines` for each resource,
with its dollars `at_risk`. `status` says whether all this is current. `api` serves it as `responses`, which `page`
shows in a browser, and `delivery` sends alerts to their receivers, but for those under `silences`. `own_alerts` are
those that the console raises: for what `worker_watch` finds, and for the deadlines that `desk_tasks` keeps.
"""
