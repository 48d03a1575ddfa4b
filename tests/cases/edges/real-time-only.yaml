clause: MISO Tariff 40.3.3.c.ii

story: >-
  A DRR that never sells day-ahead needs no award.

arithmetic: >-
  It earns 20 × $200 = $4,000, and has no day-ahead amount.

input:
  - {type: resource, resource_id: R, kind: drr1, node: N, day_ahead: false}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 20}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 20, minutes: 60}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 200}

expect:
  - where: {type: charge, charge_type: non_excessive_energy}
    sum_usd: "-4000.00"
  - where: {type: charge, charge_type: day_ahead_energy}
    none: true
