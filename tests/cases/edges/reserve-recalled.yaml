clause: MISO Tariff 40.3.4.e

story: >-
  A load is called for 10 MW of reserve at 14:05, drops by 10 MW, and is released at 14:10. It is back at full load
  when the ten minutes end. A call that ends before its tenth minute cannot be failed, so there is no charge, cap or
  failure alert.

arithmetic: >-
  The call lasts 5 of the period's 10 minutes. Measuring at 14:15 would show 30 − 30 = 0 MW, though nothing was then
  asked for.

input:
  - {type: resource, resource_id: R, kind: drr1, node: N, meter: load}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 30}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:05:00-05:00, mw: 20}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:10:00-05:00, mw: 30,
     repeat: 2, every_minutes: 5}
  - {type: deployment, resource_id: R, deployment_id: d, start: 2025-07-15T14:05:00-05:00, mw: 10,
     end: 2025-07-15T14:10:00-05:00}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 500}

expect:
  - where: {type: charge, charge_type: reserve_deployment_failure}
    none: true
  - where: {type: reserve_cap}
    none: true
  - where: {type: alert, kind: reserve_failure}
    none: true
