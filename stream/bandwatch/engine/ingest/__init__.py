"""Taking records in, and the correction window.

`intake` checks a batch and hands each record to `standing`, `series` or `samples`, which store the winners and queue
the work. `copies` gives a group the facts of a new member. `timeliness` refuses what is too early or too late.
`moves` refuses a change of group or aggregate that reaches into final hours, and `window` moves the window on.
"""
