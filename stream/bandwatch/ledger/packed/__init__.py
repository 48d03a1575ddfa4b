"""Results that recur each interval or hour, stored in about a tenth of the space of a row for each revision.

A series is the results whose ids differ only in their time, such as one resource's intervals. One row of `series_hours`
holds all of a series' revisions for one hour. A revision is its numbers, and the number of a template that has the rest
of its JSON, so it comes back byte for byte. The `feed` lists where each revision is, in the order in which they came.

`codec` has the layout, `hours` loads and saves rows, `adding` and `pruning` change them, and `queries` and `feed` read.
"""
