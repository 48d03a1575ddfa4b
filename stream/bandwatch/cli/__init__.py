"""The `bandwatch` command. This package parses flags and calls the others; `render` makes the text and plots.

`main` lists the commands, and each is in the module of its name. The other modules are shared: `options` has the
broker and rule flags, `console_options` the ledger and alert flags, and `file_flags` those for reading files.
`input_files` reads a command's files and reports what is rejected. `serving` runs a worker as the whole process, and
`clock` is its wall clock.
"""
