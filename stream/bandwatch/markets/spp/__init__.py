"""SPP's demand response: Attachment AE of its tariff, as filed on 22 January 2014.

`market` puts the rules together. `output` gives each interval's billing quantity (8.6.21(1)(c)), and `amounts` the
day-ahead and real-time amounts and their distribution (8.5.24, 8.5.25, 8.6.21, 8.6.22). The Net Benefits Test is in
`studies.net_benefits`. SPP has no alerts of its own.
"""
