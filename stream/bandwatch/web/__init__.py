"""What the HTTP servers of the worker, console and gateway share.

`listening` serves an application for as long as a block lasts, `probes` answers /healthz, /readyz and /metrics, and
`tokens` checks bearer tokens.
"""
