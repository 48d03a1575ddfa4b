"""Reads rows and columns as input records, whether they come as delimited text or in a workbook.

`delimited`, `workbook` and `parquet` each make a `table.Table`. `operators` reads the market operators' `layouts`, and
`aemo` reads AEMO's dispatch files. For any other table, `header` finds the header and `titles` interprets each title.

`reader` then takes over. `selection` keeps the rows of data, and `time_cells` and `qualifiers` rewrite the cells that
exports write in their own ways. `time_columns` finds the times, `record_types` finds the input types, and `plan` gives
each column its use. `row_times` gives each row its time, and `row_reader` makes its records.
"""
