clause: ISO New England's baseline since 2018, as it is reported

story: >-
  A load that is always 2 MW runs higher in the 15 minutes before the notice of an event. What it does between the
  notice and the start does not count.

arithmetic: >-
  The adjustment is 2.3 − 2 = 0.3 MW, and the reduction is 2.3 − 1.3 = 1 MW.

input:
  - {type: resource, resource_id: R, kind: demand, node: N, meter: load, baseline: {method: ten_of_ten},
     program: {name: isone}}
  - {type: telemetry, resource_id: R, interval_start: 2025-06-30T00:00:00-04:00, mw: 2, minutes: 60,
     repeat: 360, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T13:15:00-04:00, mw: 2.3, minutes: 15}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T13:30:00-04:00, mw: 5, repeat: 6, every_minutes: 5}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-04:00, mw: 1.3, minutes: 60}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-04:00, until: 2025-07-15T15:00:00-04:00,
     target_mw: 1, notified_at: 2025-07-15T13:30:00-04:00}

expect:
  - where: {type: performance}
    is: {baseline_mw: 2.3, reduction_mw: 1}
