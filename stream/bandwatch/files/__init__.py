"""Reads users' and market operators' files as input records. What is ambiguous is refused, naming the flag to give.

Start at `formats.FileReader`. A file goes through these steps:

1. `unpack` opens gzip and zip, `text` decodes the bytes, and `detection` tells the format.
2. That format's reader takes over: `jsonl`, `documents` (JSON and TOML), `tables`, `green_button` or `openadr`. It is
   given a `source.Source`, which holds the file's `hints` (the user's flags) and takes its notes.
3. Cells are parsed by `numbers`, `units`, `stamps`, `zones` and `clock`. `fields` knows each input type's fields.
4. `series` puts readings into the contract's intervals. It sorts them with `disk_sort`, finds their length with
   `spacing`, takes the differences of running counts with `cumulative`, and nets import and export.
5. Records and problems leave in `chunks`, and `register` adds the registrations that `--register` gives.
   `disagreements` counts the intervals that were given two values.

`named_columns` and `operator_statement` read tables that hold no records. `csv_writer` is the one writer.
"""
