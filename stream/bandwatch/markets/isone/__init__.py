"""ISO New England's real-time demand response: Manual M-MVDR, revision 0, of 13 April 2007.

`market` puts the rules together. `pack` has their constants, and `days` the holidays (8.4). `metered_days` reads a
day's facts, `baseline` moves the baseline on by a day (A4.2.1), and `history` does that for every day so far.
`adjustment` adjusts it for an event (A4.2.1(4)). `performance` gives each interval and event hour (A4.3), and `monthly`
the Demand Reduction Value (8.2). Sampling is in `studies.sampling`, and the checks on readings in `tariff.validation`.
`pay_for_performance` prices a scarcity. ISO New England has no alerts of its own.
"""
