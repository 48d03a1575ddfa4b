"""The console's HTTP API.

`server` serves the `routes`, which also give the OpenAPI document, to whoever `guard` lets in. Each is a `route`, with
a role. `live_routes` answer from the fleet view and `ledger_routes` from the ledger, and the other `…_routes` are
named for their subjects. `requests` has what they take.
"""
