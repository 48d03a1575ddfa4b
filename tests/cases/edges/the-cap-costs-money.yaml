clause: MISO Tariff 40.3.4.e.i and ii

story: >-
  A DRR has sold 10 MW of spinning reserve for three hours. Called in the second, it delivers 4 MW.

arithmetic: >-
  It pays 6 × $500 for the failure. Its schedule earns 3 × 10 × $8, and it buys back 6 MW at $12 in two of the hours.

input:
  - {type: resource, resource_id: R, kind: drr1, node: N, meter: load}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 30, repeat: 2, every_minutes: 15}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:05:00-05:00, mw: 28}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:10:00-05:00, mw: 26}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:20:00-05:00, mw: 30, repeat: 20, every_minutes: 5}
  - {type: deployment, resource_id: R, deployment_id: d, start: 2025-07-15T14:05:00-05:00, mw: 10}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 500}
  - {type: award, resource_id: R, hour_start: 2025-07-15T13:00:00-05:00, day_ahead_spinning_mw: 10,
     real_time_spinning_mw: 10, repeat: 3, every_minutes: 60}
  - {type: price, node: N, interval_start: 2025-07-15T13:00:00-05:00, minutes: 60, lmp: 8, market: da,
     product: spinning, repeat: 3, every_minutes: 60}
  - {type: price, node: N, interval_start: 2025-07-15T13:00:00-05:00, minutes: 60, lmp: 12, product: spinning,
     repeat: 3, every_minutes: 60}

expect:
  - where: {type: charge, charge_type: reserve_deployment_failure}
    sum_usd: "3000.00"
  - where: {type: charge, charge_type: day_ahead_spinning}
    sum_usd: "-240.00"
  - where: {type: charge, charge_type: real_time_spinning}
    sum_usd: "144.00"
