"""Sending the results that have changed, with a new revision, and retracting those that are gone.

`intervals` compares the results that come for every interval and hour as arrays, and `column_writer` encodes them.
`findings` does both for the rest, one at a time. All go into the `outbox`.
"""
