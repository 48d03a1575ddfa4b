"""Reads OpenADR 3, a protocol for demand response, as input records.

`reader` tells the objects apart. `events` become instructions and prices, and `reports` become telemetry and
baselines. `objects` holds the models of both, and works out the times of their intervals.
"""
