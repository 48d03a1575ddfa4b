"""Making the workers' state anew from the input topics, for as many partitions as before or for more.

`recompute` runs every partition's engine over the input, on scratch disks. `reconcile` compares its results with what
the output topics hold. Only then does `run` change Kafka: it replaces the changelog, and sends what differs.
"""
