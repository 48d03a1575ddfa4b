"""The console's HTTP API.

`server` serves the `routes`, which also give the OpenAPI document, to whoever `guard` lets in. `live_routes` answer
from the fleet view and `ledger_routes` from the ledger. `requests` has what they take.
"""
