"""PJM's Demand Resources: Attachment DD-1 of its tariff.

`market` puts the rules together, and `pack` has their constants. `dispatch` says which hours count (A.2, K),
`reduction` has the formulas and `compliance` applies them to each interval and hour (K). `netting` averages over an
event and nets over a provider's `portfolio` (K). `non_performance` charges a shortfall in a scarcity. `nominated` gives
Nominated Values and Unforced Capacity (B, I, J). PJM has no alerts of its own.
"""
