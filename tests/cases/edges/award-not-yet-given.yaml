clause: MISO Tariff 40.3.3.c.ii

story: >-
  A DRR is dispatched, and its award has not come. Its energy waits for the award, and the hour says so.

arithmetic: >-
  There is no amount to work out.

input:
  - {type: resource, resource_id: R, kind: drr1, node: N}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 20}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 20, minutes: 60}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 200}

expect:
  - where: {type: hour}
    is: {flags: [no_award]}
