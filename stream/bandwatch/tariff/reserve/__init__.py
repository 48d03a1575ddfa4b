"""Measuring a call for contingency reserve, in any market that has one. The clauses named are MISO's.

`calls` finds a resource's calls, `readings` what it read before and after each, and `sites` the same for an aggregate.
`response` says what was delivered, which each market judges in its own way. `results` gives the verdict and alerts.
"""
