"""Taking records in, and the correction window.

`intake` checks a batch and hands each record to `standing`, `series` or `samples`, which store the winners and queue
the work. `copies` gives a group the facts of a new member. `timeliness` refuses what is too early or too late, and
`moves` a change of group or aggregate that is. `window` moves the window on.
"""
