"""Alerts on their way to Alertmanager and to webhooks.

A `sender` keeps one receiver up to date with the ledger: `selection` says which changes are news to it, and
`receivers` in what form each kind is sent them. `silence_sync` keeps silences in step with an Alertmanager.
"""
