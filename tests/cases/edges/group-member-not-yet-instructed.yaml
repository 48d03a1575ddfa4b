clause: MISO Tariff 40.3.4.c and 40.3.4.b

story: >-
  Two generators share a bus. A is on its 100 MW target. B gives 50 MW, and its instruction has not arrived. A
  missing instruction is not a target of 0, so there can be no final deployment charge.

arithmetic: >-
  With B's target taken as 0, the bus would give 150 MW against a band of 100 ± 8 MW, and be charged wrongly.

input:
  - {type: resource, resource_id: A, kind: generator, node: N, group: G, participant: P}
  - {type: resource, resource_id: B, kind: generator, node: N, group: G, participant: P}
  - {type: instruction, resource_id: A, interval_start: 2025-07-15T13:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 100}
  - {type: telemetry, resource_id: A, interval_start: 2025-07-15T14:00:00-05:00, mw: 100, minutes: 60}
  - {type: telemetry, resource_id: B, interval_start: 2025-07-15T14:00:00-05:00, mw: 50, minutes: 60}
  - {type: charge_rate, hour_start: 2025-07-15T14:00:00-05:00, rate: 0.3}

expect:
  - where: {type: charge, charge_type: excessive_deficient_deployment, status: complete}
    none: true
