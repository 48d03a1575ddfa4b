"""Alerts on their way to Alertmanager and to webhooks.

A `sender` keeps one receiver up to date with the ledger, and `receivers` says what each kind is sent.
"""
