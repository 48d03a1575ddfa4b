"""What the HTTP servers of the worker, console and gateway share.

`listening` serves an application for as long as a block lasts, `probes` answers /healthz, /readyz and /metrics.
`tokens` reads a request's bearer token, `access` says whose it is and what it allows, and `token_file` stores the
named ones.
"""
