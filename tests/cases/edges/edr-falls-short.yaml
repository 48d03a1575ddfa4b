clause: MISO Tariff Schedule 30 V

story: >-
  An EDR is told 10 MW for two hours, and gives 6.

arithmetic: >-
  It is paid 2 × 6 × $3,500, and pays 2 × (9.5 − 6) × $3,500.

input:
  - {type: resource, resource_id: R, kind: edr, node: N, meter: load}
  - {type: baseline, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 30, minutes: 60, repeat: 2,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 24, minutes: 60, repeat: 2,
     every_minutes: 60}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T16:00:00-05:00,
     target_mw: 10}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 3500, repeat: 2,
     every_minutes: 60}
  - {type: offer, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, price: 1000, shutdown_cost_usd: 3000,
     repeat: 2, every_minutes: 60}

expect:
  - where: {type: charge, charge_type: edr_payment}
    sum_usd: "-42000.00"
  - where: {type: charge, charge_type: edr_shortfall}
    sum_usd: "24500.00"
