clause: MISO Tariff Schedule 30 IV and V

story: >-
  An EDR gives 12 MW of 10, at a price below its offer. Nothing past the instruction is paid.

arithmetic: >-
  Its cost, $3,000 + 2 × 10 × $1,000, is more than 2 × 10 × $400.

input:
  - {type: resource, resource_id: R, kind: edr, node: N, meter: load}
  - {type: baseline, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 30, minutes: 60, repeat: 2,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 18, minutes: 60, repeat: 2,
     every_minutes: 60}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T16:00:00-05:00,
     target_mw: 10}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 400, repeat: 2,
     every_minutes: 60}
  - {type: offer, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, price: 1000, shutdown_cost_usd: 3000,
     repeat: 2, every_minutes: 60}

expect:
  - where: {type: charge, charge_type: edr_payment}
    sum_usd: "-23000.00"
  - where: {type: charge, charge_type: edr_shortfall}
    sum_usd: "0.00"
