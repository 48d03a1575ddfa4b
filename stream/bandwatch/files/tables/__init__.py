"""Reads rows and columns as input records, whether they come as delimited text or in a workbook.

`delimited` and `workbook` each make a `table.Table`. `aemo` and `operators` know the market operators' own layouts.
For any other table, `header` finds the header and `titles` interprets each title. `time_columns` finds the times,
`record_types` finds the input types, and `plan` gives each column its use. `reader` then goes through the rows:
`row_times` gives each its time, and `row_reader` makes its records.
"""
