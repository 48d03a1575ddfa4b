"""Baselines that are calculated from a resource's earlier days. One mechanism serves every programme.

A `rule` says which days are looked at, how many are averaged, how they are ranked, and how the day's own load adjusts
the result. A `method` is a rule under a market's clock, holidays and idea of an event. `days` reads the history,
`selection` chooses from it, and `profile` averages what was chosen. `before_event` finds the load that `adjustments`
compare with. `calculated` gives each interval's baseline and its explanation, and `reach` what those depend on.
"""
