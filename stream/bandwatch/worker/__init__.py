"""The Faust worker: the engine, live on Kafka.

Start at `app`, the Faust app, with its topics, its state `table` and an agent for each stream of input. The agents hand
each fetch to `shards`, which holds a `shard` for each assigned partition. A shard repeats one step:

1. Take messages from its `backlog`, when the `scheduler` gives it the processor.
2. Decode them and route what another partition owns (`routing`), and run the engine on the rest (`processor`).
3. Commit the state, offsets, routed batches and outputs in one transaction (`changelog`).
4. Send the outputs (`output_producer`), and write the changes to the table's `disk`.
5. Count the input as acknowledged, unless the engine still has hours queued.

`restore` brings a disk up to date from the changelog, before a shard serves it or all the while for a `standby`.
`data_dir` claims the folder that the disks are in, and `facts_route` shows what they hold for one resource.
`manifest` finds the damage that would keep one from opening.

`lost_state` notices a changelog that has lost its past, and `rebuild` makes the state anew from the input. `refusals`
stops a worker that the broker will go on refusing.

`worker` starts and stops all this from its `settings`. `housekeeping` commits the group's offsets and advances the
engine's clock, `offsets` asks the broker for offsets, and `metrics` counts. `faust_internals` holds every use of the
private parts of Faust, but for that of its store in `table`. `fetch_size` bounds what one fetch unpacks, and
`memory` gives back what has been freed.
"""

import os

# Faust reads these as it is imported. Kubernetes alone sets FAUST_WEB_PORT to a URL if a service has that name.
_hidden = {name: os.environ.pop(name) for name in list(os.environ) if name.startswith(("FAUST_", "F_"))}
try:
    import faust.types._env  # noqa: F401
finally:
    os.environ.update(_hidden)
