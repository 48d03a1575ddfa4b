"""What a market's rules may see and return, and the arithmetic that markets have in common.

Nothing here does I/O or reads a clock. `market` is the interface that each market implements. Its rules read `facts`
and a rule pack (`packs`), and return `results` (arrays, for every interval and hour) and `findings` (one at a time). A
finding may contribute to an `aggregation`.

The common rules are `calendars` (days and holidays), `events` (when an event began), `demand` (lead times, coarse
readings and exemptions), `performance` (an event hour's means), `prices` (the hourly LMP), `money` (rounding) and
`distribution` (pro rata shares). `alerts` makes an alert, `episodes` joins one's hours, and `under_delivery` raises
that one. `validation` checks readings and raises `validation_failed`.

`band` gives an interval's state, and `groups` a common bus's members. `baselines` calculates a baseline from earlier
days, and `reserve` measures a call for reserve.

In docstrings, a number such as 40.3.4.b is a clause of the market's text, a figure is the built-in pack's, and an
interpretation is our choice where the text leaves room.
"""
