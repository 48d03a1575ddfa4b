clause: MISO Tariff 69.3.9.b

story: >-
  A Load Modifying Resource fails from 14:00 to 18:00, and again at 14:00 the next day. A second failure
  disqualifies it only if 24 hours separate the two. Both are penalised, but neither is marked as a second failure.

arithmetic: >-
  From the end of the first, at 18:00, to the start of the next is 20 hours. The penalties are 5 hours × 10 MW ×
  $100 = $5,000.

input:
  - {type: resource, resource_id: R, kind: lmr, node: N, meter: load}
  - {type: baseline, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 30, minutes: 60,
     repeat: 4, every_minutes: 60}
  - {type: baseline, resource_id: R, interval_start: 2025-07-16T14:00:00-05:00, mw: 30, minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 30, minutes: 60,
     repeat: 4, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-16T14:00:00-05:00, mw: 30, minutes: 60}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 10}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T15:00:00-05:00, until: 2025-07-15T16:00:00-05:00,
     target_mw: 10}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T16:00:00-05:00, until: 2025-07-15T17:00:00-05:00,
     target_mw: 10}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T17:00:00-05:00, until: 2025-07-15T18:00:00-05:00,
     target_mw: 10}
  - {type: instruction, resource_id: R, interval_start: 2025-07-16T14:00:00-05:00, until: 2025-07-16T15:00:00-05:00,
     target_mw: 10}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 100,
     repeat: 4, every_minutes: 60}
  - {type: price, node: N, interval_start: 2025-07-16T14:00:00-05:00, minutes: 60, lmp: 100}

expect:
  - where: {type: charge, charge_type: lmr_penalty}
    sum_usd: "5000.00"
  - where: {type: charge, flags: [second_failure]}
    none: true
  - where: {type: performance, flags: [second_failure]}
    none: true
