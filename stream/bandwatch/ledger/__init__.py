"""Every revision of every result, in SQLite or PostgreSQL. The console keeps it, and `statement` reads it.

Rows are only ever added, once each, and totals are computed from them. So no redelivery can change a total.

`database` opens it, `migrations` lists its formats, and `tables` describes the current one. `entries` turns an output
into a row, and `writing` adds and prunes rows. The queries are in `reading` (results and their history), `statements`
(totals of money), `sites` (totals of each site),
`following` (for the console's live views) and `deliveries` (for receivers of alerts).
"""
