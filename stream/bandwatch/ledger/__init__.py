"""Every revision of every result, in SQLite or PostgreSQL.

Rows are only ever added, once each, and totals are computed from them. So no redelivery can change a total.
"""
