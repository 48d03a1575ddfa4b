clause: MISO Tariff 39.3.2B

story: >-
  A DRR is scheduled for two hours, whose revenue does not cover its offer and its shutdown cost.

arithmetic: >-
  The cost is $500 + 40 × $100, and the revenue 20 × $60 + 20 × $110. That leaves $1,100.

input:
  - {type: resource, resource_id: R, kind: drr1, node: N}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T16:00:00-05:00,
     target_mw: 20}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 20, minutes: 60, repeat: 2,
     every_minutes: 60}
  - {type: award, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, day_ahead_mwh: 20, repeat: 2,
     every_minutes: 60}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 60, market: da}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 90, repeat: 2,
     every_minutes: 60}
  - {type: offer, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, price: 100, shutdown_cost_usd: 500,
     repeat: 2, every_minutes: 60}
  - {type: price, node: N, interval_start: 2025-07-15T15:00:00-05:00, minutes: 60, lmp: 110, market: da}

expect:
  - where: {type: charge, charge_type: day_ahead_make_whole}
    sum_usd: "-1100.00"
  - where: {type: charge, charge_type: real_time_make_whole}
    sum_usd: "0.00"
