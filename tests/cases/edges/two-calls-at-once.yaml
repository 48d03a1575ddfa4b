clause: MISO Tariff 40.3.4.e.i

story: >-
  A load gets two reserve calls of 10 MW each, both at 14:05, and drops by 10 MW in all. A delivered megawatt can
  serve only one call.

arithmetic: >-
  Delivered is 30 − 20 = 10 MW against 10 + 10 = 20 MW. The 10 MW shortfall costs 10 × $500 = $5,000.

input:
  - {type: resource, resource_id: R, kind: drr1, node: N, meter: load}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 30}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:05:00-05:00, mw: 20,
     repeat: 4, every_minutes: 5}
  - {type: deployment, resource_id: R, deployment_id: a, start: 2025-07-15T14:05:00-05:00, mw: 10}
  - {type: deployment, resource_id: R, deployment_id: b, start: 2025-07-15T14:05:00-05:00, mw: 10}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 500}

expect:
  - where: {type: charge, charge_type: reserve_deployment_failure}
    sum_usd: "5000.00"
