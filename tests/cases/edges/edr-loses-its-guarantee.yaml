clause: MISO Tariff Schedule 30 V

story: >-
  An EDR gives 6 MW of 10, at a price below its offer. Under 95%, its cost is not guaranteed.

arithmetic: >-
  It is paid 2 × 6 × $400, and not its $15,000 of cost. It pays 2 × 3.5 × $400.

input:
  - {type: resource, resource_id: R, kind: edr, node: N, meter: load}
  - {type: baseline, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 30, minutes: 60, repeat: 2,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 24, minutes: 60, repeat: 2,
     every_minutes: 60}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T16:00:00-05:00,
     target_mw: 10}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 400, repeat: 2,
     every_minutes: 60}
  - {type: offer, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, price: 1000, shutdown_cost_usd: 3000,
     repeat: 2, every_minutes: 60}

expect:
  - where: {type: charge, charge_type: edr_payment}
    sum_usd: "-4800.00"
  - where: {type: charge, charge_type: edr_shortfall}
    sum_usd: "2800.00"
