clause: PJM Attachment DD-1, K

story: >-
  An event runs from 14:12 to 16:00. An event may start at any minute, and its first hour counts if at least 30
  minutes of it are dispatched.

arithmetic: >-
  The first hour has 48 minutes. In both hours the reduction is the peak load contribution less load × loss factor:
  5 − 2 × 1 = 3 MW.

input:
  - {type: resource, resource_id: R, kind: demand, node: N, participant: P, program: {name: pjm, method: fsl,
     plc_mw: 5, loss_factor: 1, winter_peak_mw: 5, winter_weather_factor: 1}, meter: load}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:12:00-04:00, until: 2025-07-15T16:00:00-04:00,
     target_mw: 3}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-04:00, mw: 2, minutes: 60,
     repeat: 2, every_minutes: 60}

expect:
  - where: {type: performance, hour_start: 2025-07-15T14:00:00-04:00}
    is: {reduction_mw: 3}
  - where: {type: performance, hour_start: 2025-07-15T15:00:00-04:00}
    is: {reduction_mw: 3}
