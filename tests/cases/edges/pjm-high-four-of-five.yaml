clause: PJM's customer baseline, as third parties describe it

story: >-
  Of the five latest weekdays, the one at 1 MW is under 25% of their mean, and gives way to one at 9 MW. The morning
  runs 1 MW high.

arithmetic: >-
  The baseline is (13 + 12 + 11 + 10) ÷ 4 + 1 = 12.5 MW.

input:
  - {type: resource, resource_id: R, kind: demand, node: N, baseline: {method: high_four_of_five,
     adjustment: additive}, program: {name: pjm, method: gld, plc_mw: 50, loss_factor: 1, winter_peak_mw: 50,
     winter_weather_factor: 1}, meter: load}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-03T00:00:00-04:00, mw: 20, minutes: 60, repeat: 96,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-07T00:00:00-04:00, mw: 9, minutes: 60, repeat: 24,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-08T00:00:00-04:00, mw: 13, minutes: 60, repeat: 24,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-09T00:00:00-04:00, mw: 11, minutes: 60, repeat: 24,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-10T00:00:00-04:00, mw: 1, minutes: 60, repeat: 24,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-11T00:00:00-04:00, mw: 12, minutes: 60, repeat: 24,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-12T00:00:00-04:00, mw: 20, minutes: 60, repeat: 48,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-14T00:00:00-04:00, mw: 10, minutes: 60, repeat: 24,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T00:00:00-04:00, mw: 12.5, minutes: 60, repeat: 14,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-04:00, mw: 9.5, minutes: 60}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-04:00, until: 2025-07-15T15:00:00-04:00,
     target_mw: 3}

expect:
  - where: {type: performance}
    is: {baseline_mw: 12.5, reduction_mw: 3}
