clause: MISO Tariff 40.3.4.e.i

story: >-
  A load is called for 10 MW of reserve at 14:55 and delivers nothing. At 15:00 it passes from the participant Old
  to the participant New. Old received the call, so Old pays.

arithmetic: >-
  Delivered is 30 − 30 = 0 MW. The period ends at 15:05, so Old is charged 10 MW × $500 = $5,000.

input:
  - {type: resource, resource_id: R, kind: drr1, node: N, participant: Old, meter: load}
  - {type: resource, resource_id: R, kind: drr1, node: N, participant: New,
     effective_from: 2025-07-15T15:00:00-05:00, meter: load}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 30,
     repeat: 24, every_minutes: 5}
  - {type: deployment, resource_id: R, deployment_id: d, start: 2025-07-15T14:55:00-05:00, mw: 10}
  - {type: price, node: N, interval_start: 2025-07-15T15:00:00-05:00, minutes: 60, lmp: 500}

expect:
  - where: {type: charge, charge_type: reserve_deployment_failure, participant: Old}
    sum_usd: "5000.00"
