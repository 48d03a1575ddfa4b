"""Tariff arithmetic, one folder a market: pure, with no I/O and no clock."""
