clause: ISO New England M-MVDR A4.2.1(4)(a)

story: >-
  A load with an hourly meter and a baseline of 1 MW has an event from 14:30. Its reading from 14:00 already
  includes half an hour of reduction, so it is no part of the two hours before the event.

arithmetic: >-
  The hours from 12:00 to 14:00 are at the baseline, so the adjustment is 0. At 15:00 and 16:00 the reduction is 1 −
  0.4 = 0.6 MW.

input:
  - {type: resource, resource_id: R, kind: demand, node: N, participant: P, program: {name: isone}, meter: load}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-07T00:00:00-04:00, mw: 1, minutes: 60,
     repeat: 206, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-04:00, mw: 0.7, minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T15:00:00-04:00, mw: 0.4, minutes: 60,
     repeat: 2, every_minutes: 60}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:30:00-04:00, until: 2025-07-15T17:00:00-04:00,
     target_mw: 0.6}

expect:
  - where: {type: performance, hour_start: 2025-07-15T15:00:00-04:00}
    is: {reduction_mw: 0.6}
  - where: {type: performance, hour_start: 2025-07-15T16:00:00-04:00}
    is: {reduction_mw: 0.6}
