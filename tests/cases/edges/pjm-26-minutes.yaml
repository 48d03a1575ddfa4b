clause: PJM Attachment DD-1, K

story: >-
  An event runs from 14:00 to 16:26. An hour counts only if at least 30 of its minutes are dispatched, so the hour
  from 16:00 has no result.

arithmetic: >-
  That hour has 26 minutes, though the event touches six 5-minute intervals of it. At 15:00 the reduction is 5 − 2 ×
  1 = 3 MW, which meets the 3 MW commitment.

input:
  - {type: resource, resource_id: R, kind: demand, node: N, participant: P, program: {name: pjm, method: fsl,
     plc_mw: 5, loss_factor: 1, winter_peak_mw: 5, winter_weather_factor: 1}, meter: load}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-04:00, until: 2025-07-15T16:26:00-04:00,
     target_mw: 3}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-04:00, mw: 2,
     repeat: 29, every_minutes: 5}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T16:25:00-04:00, mw: 5, repeat: 7, every_minutes: 5}

expect:
  - where: {type: performance, hour_start: 2025-07-15T15:00:00-04:00}
    is: {shortfall_mw: 0}
  - where: {type: performance, hour_start: 2025-07-15T16:00:00-04:00}
    none: true
