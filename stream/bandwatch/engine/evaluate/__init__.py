"""Working out the results that new facts may have changed.

`queue` holds the work. `hours` has each market evaluate its hours, `resources` does what belongs to no one hour, and
`aggregations` what spans hours or resources. `episodes` joins an alert's hours. `missing_data`, `silence` and
`unused_input` raise the alerts that are the same in every market.
"""
