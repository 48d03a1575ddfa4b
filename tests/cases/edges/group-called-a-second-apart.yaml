clause: MISO Tariff 40.3.4.c and 40.3.4.e.i

story: >-
  Two loads on a common bus are each called for 10 MW of reserve, a second apart. A drops by 10 MW and B does not
  move. The bus is one resource, and what it delivers counts once across the two calls.

arithmetic: >-
  The bus goes from 30 + 30 = 60 MW to 20 + 30 = 50 MW. It delivers 10 of the 20 MW called for, and pays 10 × $500 =
  $5,000.

input:
  - {type: resource, resource_id: A, kind: drr1, node: N, group: G, meter: load}
  - {type: resource, resource_id: B, kind: drr1, node: N, group: G, meter: load}
  - {type: sample, resource_id: A, at: 2025-07-15T14:05:00-05:00, mw: 30}
  - {type: sample, resource_id: A, at: 2025-07-15T14:05:01-05:00, mw: 30}
  - {type: sample, resource_id: A, at: 2025-07-15T14:05:02-05:00, mw: 30}
  - {type: sample, resource_id: A, at: 2025-07-15T14:15:00-05:00, mw: 20}
  - {type: sample, resource_id: A, at: 2025-07-15T14:15:01-05:00, mw: 20}
  - {type: sample, resource_id: A, at: 2025-07-15T14:15:02-05:00, mw: 20}
  - {type: sample, resource_id: B, at: 2025-07-15T14:05:00-05:00, mw: 30}
  - {type: sample, resource_id: B, at: 2025-07-15T14:05:01-05:00, mw: 30}
  - {type: sample, resource_id: B, at: 2025-07-15T14:05:02-05:00, mw: 30}
  - {type: sample, resource_id: B, at: 2025-07-15T14:15:00-05:00, mw: 30}
  - {type: sample, resource_id: B, at: 2025-07-15T14:15:01-05:00, mw: 30}
  - {type: sample, resource_id: B, at: 2025-07-15T14:15:02-05:00, mw: 30}
  - {type: telemetry, resource_id: A, interval_start: 2025-07-15T14:00:00-05:00, mw: 30}
  - {type: telemetry, resource_id: A, interval_start: 2025-07-15T14:05:00-05:00, mw: 20,
     repeat: 4, every_minutes: 5}
  - {type: telemetry, resource_id: B, interval_start: 2025-07-15T14:00:00-05:00, mw: 30,
     repeat: 5, every_minutes: 5}
  - {type: deployment, resource_id: A, deployment_id: a, start: 2025-07-15T14:05:01-05:00, mw: 10}
  - {type: deployment, resource_id: B, deployment_id: b, start: 2025-07-15T14:05:02-05:00, mw: 10}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 500}

expect:
  - where: {type: charge, charge_type: reserve_deployment_failure}
    sum_usd: "5000.00"
