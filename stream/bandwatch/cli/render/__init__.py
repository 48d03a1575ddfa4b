"""The text and plots that the commands print.

`tables` lays out any table. `report` is the output of `replay`, and `feed` the demo's running commentary. `baseline`,
`net_benefits` and `statement` each serve the command of that name.
"""
