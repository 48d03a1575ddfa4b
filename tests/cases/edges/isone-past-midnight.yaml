clause: ISO New England M-MVDR A4.2.1(4)(a)

story: >-
  A load with a baseline of 1 MW runs at 1.3 MW in the two hours before an event, which lasts from 22:00 to 02:00.
  The adjustment is found once, from before the event's start, and still holds after midnight.

arithmetic: >-
  The adjustment is 1.3 − 1 = 0.3 MW. In each of the four hours the reduction is 1 + 0.3 − 0.05 = 1.25 MW.

input:
  - {type: resource, resource_id: R, kind: demand, node: N, participant: P, program: {name: isone}, meter: load}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-07T00:00:00-04:00, mw: 1, minutes: 60,
     repeat: 212, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T20:00:00-04:00, mw: 1.3, minutes: 60,
     repeat: 2, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T22:00:00-04:00, mw: 0.05, minutes: 60,
     repeat: 4, every_minutes: 60}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T22:00:00-04:00, until: 2025-07-16T02:00:00-04:00,
     target_mw: 1.2}

expect:
  - where: {type: performance, hour_start: 2025-07-15T22:00:00-04:00}
    is: {reduction_mw: 1.25}
  - where: {type: performance, hour_start: 2025-07-15T23:00:00-04:00}
    is: {reduction_mw: 1.25}
  - where: {type: performance, hour_start: 2025-07-16T00:00:00-04:00}
    is: {reduction_mw: 1.25}
  - where: {type: performance, hour_start: 2025-07-16T01:00:00-04:00}
    is: {reduction_mw: 1.25}
