"""The contract: the records that Bandwatch takes and emits, and the topics that they travel on.

`inputs` and `outputs` hold the models; import any of them from there. `registration` defines the nested parts of a
`resource` record, `result` what all outputs have, `alerts` the alert, `fields` the shared field types and their limits,
and `times` the form of an instant. `wire` decodes and checks one record, and `batch` checks many at once.
`unknown_fields` reports fields that no model has, by the walk over a model in `annotations`. `versions` says which of
two records wins, `ownership` which key a record is filed under, and `alert_traits` how each kind of alert is handled.
`schemas` writes the JSON Schema and AsyncAPI files.
"""
