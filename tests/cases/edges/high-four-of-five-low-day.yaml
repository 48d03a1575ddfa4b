clause: PJM's customer baseline, as it is reported

story: >-
  Of the five weekdays before an event, Monday had almost no load, and gives way to a sixth day. On the event's day the
  morning runs high.

arithmetic: >-
  The five are 1 MW and four of 10 MW. 1 is under 25% of their mean of 8.2, so the day at 14 MW comes in. The highest
  four average (14 + 10 + 10 + 10) ÷ 4 = 11 MW, and the morning at 12 MW adds 1. The reduction is 12 − 9 = 3 MW.

input:
  - {type: resource, resource_id: R, kind: demand, node: N, meter: load,
     baseline: {method: high_four_of_five, adjustment: additive},
     program: {name: pjm, method: gld, plc_mw: 50, loss_factor: 1, winter_peak_mw: 50, winter_weather_factor: 1}}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-07T00:00:00-04:00, mw: 14, minutes: 60,
     repeat: 24, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-08T00:00:00-04:00, mw: 10, minutes: 60,
     repeat: 96, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-14T00:00:00-04:00, mw: 1, minutes: 60,
     repeat: 24, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T10:00:00-04:00, mw: 12, minutes: 60,
     repeat: 3, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-04:00, mw: 9, minutes: 60}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-04:00, until: 2025-07-15T15:00:00-04:00,
     target_mw: 3}

expect:
  - where: {type: performance}
    is: {baseline_mw: 12, reduction_mw: 3}
