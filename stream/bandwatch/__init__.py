"""Live tolerance-band, reserve and settlement monitoring for grid resources.

Input records become state, a market's rules turn that state into results, and aggregations sum results over many
resources. A package imports only from those above it in this list:

- `records`: the contract. Every input and output record, and how it is checked.
- `tariff`: what a market may see and return: `Market`, facts, results, rule packs, money and calendars.
- `markets`: the rules, constants and alerts of MISO, PJM, ISO New England and SPP.
- `studies`: offline calculators: net benefits, sampling and back-tests.
- `engine`: turns input records into results, with no clock and no I/O. Its docstring tells the life of a record.
- `kafka`: connections, topics, publishing, and the embedded broker.
- `files`: reads users' and market operators' files as input records.
- `simulator`: a seeded, invented fleet.
- `ledger`: the database of results, and the statements made from it.
- `web`: what the HTTP servers share.
- `worker`: runs the engine on Kafka, as a Faust app.
- `console`: keeps the ledger, serves the operators' page and API, and delivers alerts.
- `gateway`: takes input records over HTTP.
- `openadr`: turns an OpenADR 2.0b server's events into instructions.
- `cli`: the `bandwatch` command.
"""
