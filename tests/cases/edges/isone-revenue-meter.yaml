clause: ISO New England M-MVDR A4.2.1

story: >-
  A load sends only hourly revenue meter records, and no telemetry. Each is the hour's consumption, and serves for
  both the baseline and the event.

arithmetic: >-
  Every earlier hour is 1 MWh, so the baseline is 1 MW and the adjustment 0. At 14:00 the reduction is 1 − 0.5 = 0.5
  MW.

input:
  - {type: resource, resource_id: R, kind: demand, node: N, participant: P, program: {name: isone}, meter: load}
  - {type: meter, resource_id: R, hour_start: 2025-07-07T00:00:00-04:00, mwh: 1, repeat: 206, every_minutes: 60}
  - {type: meter, resource_id: R, hour_start: 2025-07-15T14:00:00-04:00, mwh: 0.5}
  - {type: meter, resource_id: R, hour_start: 2025-07-15T15:00:00-04:00, mwh: 1}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-04:00, until: 2025-07-15T15:00:00-04:00,
     target_mw: 0.5}

expect:
  - where: {type: performance, hour_start: 2025-07-15T14:00:00-04:00}
    is: {reduction_mw: 0.5}
