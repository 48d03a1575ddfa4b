"""What a partition knows: the winning facts, and digests of the results that it has sent.

`keys` lists every stored key, and `store` reads the values from disk and holds those that have changed since. `codec`
lays a resource's hour out as a row of numbers. The other modules are typed views of the store: `resource` and
`resources`, `standing`, `index`, `instructions`, `prices`, `contributions` and `sent`. `expiry` drops what is no longer
needed, and `upgrade` opens an earlier format.
"""
