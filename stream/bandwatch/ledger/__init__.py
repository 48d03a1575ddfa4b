"""Every revision of every result, in SQLite or PostgreSQL. The console keeps it, and `statement` reads it.

A revision is stored once, however often it is delivered, and only then can it change a total.

`database` opens it, `tables` declares its format, and `migrations` creates or upgrades it. `entries` turns an output
into a row, and `writing` adds and prunes rows. `storing` puts the results that recur each interval into `packed`, the
others into a table row each, and their money into `day_totals`. The queries are in `reading` (results and their
history), `statements` (totals of money), `sites` (totals of each site), `following` (for the console's live views) and
`deliveries` (for receivers of alerts). `desk` is what a settlement analyst does with it all.
"""
