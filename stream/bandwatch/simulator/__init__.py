"""An invented aggregator's afternoon, for the demo and tests. One seed always gives the same records.

`portfolio` invents the aggregates and their sites, and `resources` models what any meter shows. `story` says who is
dispatched and who falls short, and when, and `settlement` what is sold. `fleet.SimulatedFleet` turns all that into
records, minute by minute.
"""
