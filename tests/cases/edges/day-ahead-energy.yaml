clause: MISO Tariff 39.3.2C.b, 40.3.3.c.ii

story: >-
  A DRR sells 20 MWh day-ahead and delivers 22.

arithmetic: >-
  The schedule earns 20 × $45 = $900, and the rest 2 × $200 = $400.

input:
  - {type: resource, resource_id: R, kind: drr1, node: N}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 20}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 22, minutes: 60}
  - {type: award, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, day_ahead_mwh: 20}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 45, market: da}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 200}

expect:
  - where: {type: charge, charge_type: day_ahead_energy}
    sum_usd: "-900.00"
  - where: {type: charge, charge_type: non_excessive_energy}
    sum_usd: "-400.00"
