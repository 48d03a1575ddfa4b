clause: ISO New England M-MVDR A4.2.1(1) and (4)

story: >-
  A steady load of 1 MW has no readings from 12:00 to 14:00 on two of its first five days. The manual counts them as
  zero. That lowers the baseline in the two hours before a later event at 14:00, and so raises the adjustment. The
  result must be flagged, though the event's own hour has no gap.

arithmetic: >-
  The first baseline for those hours is (0 + 0 + 1 + 1 + 1) ÷ 5 = 0.6 MW. The adjustment is then 1 − 0.6 = 0.4 MW,
  and shows as a reduction though the load never moved.

input:
  - {type: resource, resource_id: R, kind: demand, node: N, participant: P, program: {name: isone}, meter: load}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-07T00:00:00-04:00, mw: 1, minutes: 60,
     repeat: 12, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-07T14:00:00-04:00, mw: 1, minutes: 60,
     repeat: 22, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-08T14:00:00-04:00, mw: 1, minutes: 60,
     repeat: 169, every_minutes: 60}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-04:00, until: 2025-07-15T15:00:00-04:00,
     target_mw: 0.3}

expect:
  - where: {type: performance, hour_start: 2025-07-15T14:00:00-04:00}
    is: {flags: [missing_as_zero]}
