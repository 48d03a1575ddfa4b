"""Reads Green Button, the XML in which utilities export a customer's meter data, as telemetry.

`feed` streams the elements that matter, within limits. `reader` links each reading to its meter, unit and flow.
"""
