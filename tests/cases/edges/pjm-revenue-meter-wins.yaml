clause: PJM Attachment DD-1, K

story: >-
  During an event, telemetry shows a load of 2 MW but the revenue meter shows 4 MWh. Compliance is measured on
  metered load, so the meter governs.

arithmetic: >-
  The reduction is 5 − 4 × 1 = 1 MW, not the 3 MW that telemetry would give.

input:
  - {type: resource, resource_id: R, kind: demand, node: N, participant: P, program: {name: pjm, method: fsl,
     plc_mw: 5, loss_factor: 1, winter_peak_mw: 5, winter_weather_factor: 1}, meter: load}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-04:00, until: 2025-07-15T15:00:00-04:00,
     target_mw: 3}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-04:00, mw: 2,
     repeat: 12, every_minutes: 5}
  - {type: meter, resource_id: R, hour_start: 2025-07-15T14:00:00-04:00, mwh: 4}

expect:
  - where: {type: performance, hour_start: 2025-07-15T14:00:00-04:00}
    is: {reduction_mw: 1}
