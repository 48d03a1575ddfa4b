clause: ISO New England's baseline since 2018, as third parties describe it

story: >-
  Ten weekdays average 2 MW, and the 15 minutes before the notice run 0.3 MW high.

arithmetic: >-
  The baseline is 2 + 0.3 = 2.3 MW.

input:
  - {type: resource, resource_id: R, kind: demand, node: N, baseline: {method: ten_of_ten}, program: {name: isone},
     meter: load}
  - {type: telemetry, resource_id: R, interval_start: 2025-06-15T00:00:00-04:00, mw: 1, minutes: 60, repeat: 24,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-06-16T00:00:00-04:00, mw: 2, minutes: 60, repeat: 120,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-06-21T00:00:00-04:00, mw: 1, minutes: 60, repeat: 48,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-06-23T00:00:00-04:00, mw: 2, minutes: 60, repeat: 120,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-06-28T00:00:00-04:00, mw: 1, minutes: 60, repeat: 48,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-06-30T00:00:00-04:00, mw: 2, minutes: 60, repeat: 120,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-05T00:00:00-04:00, mw: 1, minutes: 60, repeat: 48,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-07T00:00:00-04:00, mw: 2, minutes: 60, repeat: 120,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-12T00:00:00-04:00, mw: 1, minutes: 60, repeat: 48,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-14T00:00:00-04:00, mw: 2, minutes: 60, repeat: 37,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T13:00:00-04:00, mw: 2, repeat: 3, every_minutes: 5}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T13:15:00-04:00, mw: 2.3, repeat: 3, every_minutes: 5}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T13:30:00-04:00, mw: 2, repeat: 6, every_minutes: 5}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-04:00, mw: 1.3, repeat: 12,
     every_minutes: 5}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-04:00, until: 2025-07-15T15:00:00-04:00,
     target_mw: 1, notified_at: 2025-07-15T13:30:00-04:00}

expect:
  - where: {type: performance}
    is: {baseline_mw: 2.3, reduction_mw: 1}
