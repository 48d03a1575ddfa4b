clause: MISO Tariff 40.3.4.e.i and 40.3.4.c

story: >-
  A load is called for 10 MW of reserve at 14:55, while it is on a common bus. It leaves the bus at 15:00, before
  the ten minutes are up, and its load never moves. The call belongs to the registration in force at its start, so
  it is charged once, neither lost nor doubled.

arithmetic: >-
  Delivered is 30 − 30 = 0 MW, so the shortfall is 10 MW. The period ends at 15:05, in an hour whose LMP is $500.
  The charge is 10 × $500 = $5,000.

input:
  - {type: resource, resource_id: R, kind: drr1, node: N, group: G, meter: load}
  - {type: resource, resource_id: R, kind: drr1, node: N, effective_from: 2025-07-15T15:00:00-05:00, meter: load}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 30,
     repeat: 24, every_minutes: 5}
  - {type: deployment, resource_id: R, deployment_id: d, start: 2025-07-15T14:55:00-05:00, mw: 10}
  - {type: price, node: N, interval_start: 2025-07-15T15:00:00-05:00, minutes: 60, lmp: 500}

expect:
  - where: {type: charge, charge_type: reserve_deployment_failure}
    sum_usd: "5000.00"
