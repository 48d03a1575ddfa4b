"""Offline calculators, which commands run on files. The engine uses none of them, and they raise no alerts.

`net_benefits` is SPP's Net Benefits Test (Attachment AE 3.9), and `supply_curve` fits its curve. `sampling` sizes a
sample of sites for ISO New England (M-MVDR 7.2.3, 7.3.1). `backtest` measures the error of each calculated baseline
on days without an event.
"""
