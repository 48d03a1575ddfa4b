"""An invented fleet for the demo and tests. One seed always gives the same records.

`fleet.SimulatedFleet` gives each interval's records, and scripts the faults of its MISO resources. `resources` invents
those resources and models any resource's load. `events` adds the resources and events of the other markets.
"""
