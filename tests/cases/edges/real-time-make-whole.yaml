clause: MISO Tariff 40.3.3.b.vi

story: >-
  A DRR is committed for two hours in real time alone, and gives 18 MW.

arithmetic: >-
  The cost is $500 + 36 × $100, and the revenue 18 × $60 + 18 × $110. That leaves $1,040.

input:
  - {type: resource, resource_id: R, kind: drr1, node: N, day_ahead: false}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T16:00:00-05:00,
     target_mw: 20}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 18, minutes: 60, repeat: 2,
     every_minutes: 60}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 60}
  - {type: offer, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, price: 100, shutdown_cost_usd: 500,
     repeat: 2, every_minutes: 60}
  - {type: price, node: N, interval_start: 2025-07-15T15:00:00-05:00, minutes: 60, lmp: 110}

expect:
  - where: {type: charge, charge_type: real_time_make_whole}
    sum_usd: "-1040.00"
