clause: MISO Attachment TT 3.ii.b

story: >-
  A load is called for 10 MW of reserve at 14:05. All its readings are estimates. The tariff asks for metered
  values, so the verdict is flagged as estimated.

arithmetic: >-
  The readings before (from 14:00) and after (from 14:10) are both estimates of 30 MW, so they show 30 − 30 = 0 MW
  delivered.

input:
  - {type: resource, resource_id: R, kind: drr1, node: N, meter: load}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 30, quality: estimated,
     repeat: 6, every_minutes: 5}
  - {type: deployment, resource_id: R, deployment_id: d, start: 2025-07-15T14:05:00-05:00, mw: 10}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 500}

expect:
  - where: {type: reserve_response}
    is: {flags: [estimated]}
