"""SPP, in two editions.

`market` is Attachment AE of its tariff, as filed on 22 January 2014. `output` gives each interval's billing quantity
(8.6.21(1)(c)), and `amounts` the day-ahead and real-time amounts and their distribution (8.5.24, 8.5.25, 8.6.21,
8.6.22). The Net Benefits Test is in `studies.net_benefits`.

`market_2026` adds version 119 of its Integrated Marketplace Protocols, for a resource that gives its limit. `tolerance`
draws the band (4.4.4.1), `common_bus` sums a group, `deviation` charges and warns, and `reserve` makes the four tests
(4.4.4.3) and sets the cap (4.4.3.4).
"""
