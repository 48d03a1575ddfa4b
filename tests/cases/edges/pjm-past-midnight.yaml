clause: PJM Attachment DD-1, K

story: >-
  A registration with no Capacity Performance commitment has an event from 22:00 to 02:00. Its compliance is
  averaged over the whole event, which midnight does not divide.

arithmetic: >-
  The reductions are 5 − 1 = 4 MW for two hours and 5 − 3 = 2 MW for two. Their mean is (4 + 4 + 2 + 2) ÷ 4 = 3 MW,
  which meets the 3 MW commitment.

input:
  - {type: resource, resource_id: R, kind: demand, node: N, participant: P, program: {name: pjm, method: fsl,
     plc_mw: 5, loss_factor: 1, winter_peak_mw: 5, winter_weather_factor: 1, capacity_performance: false},
     meter: load}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T22:00:00-04:00, until: 2025-07-16T02:00:00-04:00,
     target_mw: 3}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T22:00:00-04:00, mw: 1, minutes: 60,
     repeat: 2, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-16T00:00:00-04:00, mw: 3, minutes: 60,
     repeat: 2, every_minutes: 60}

expect:
  - where: {type: event_performance}
    is: {shortfall_mw: 0}
