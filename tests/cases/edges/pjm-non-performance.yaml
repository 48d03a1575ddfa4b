clause: PJM Attachment DD-1, K

story: >-
  In half an hour of scarcity, one of a provider's registrations is 2 MW short and another 0.5 MW over.

arithmetic: >-
  The net shortfall is 1.5 MW, and 1.5 × half an hour × $2,280 = $1,710.

input:
  - {type: resource, resource_id: A, kind: demand, node: N, participant: P, program: {name: pjm, method: fsl,
     plc_mw: 5, loss_factor: 1, winter_peak_mw: 5, winter_weather_factor: 1}, meter: load}
  - {type: instruction, resource_id: A, interval_start: 2025-07-15T14:00:00-04:00, until: 2025-07-15T15:00:00-04:00,
     target_mw: 3}
  - {type: telemetry, resource_id: A, interval_start: 2025-07-15T14:00:00-04:00, mw: 4, minutes: 60}
  - {type: resource, resource_id: B, kind: demand, node: N, participant: P, program: {name: pjm, method: fsl,
     plc_mw: 5, loss_factor: 1, winter_peak_mw: 5, winter_weather_factor: 1}, meter: load}
  - {type: instruction, resource_id: B, interval_start: 2025-07-15T14:00:00-04:00, until: 2025-07-15T15:00:00-04:00,
     target_mw: 3}
  - {type: telemetry, resource_id: B, interval_start: 2025-07-15T14:00:00-04:00, mw: 1.5, minutes: 60}
  - {type: scarcity, program: pjm, interval_start: 2025-07-15T14:00:00-04:00, until: 2025-07-15T14:30:00-04:00,
     rate: 2280}

expect:
  - where: {type: charge, charge_type: pjm_non_performance}
    sum_usd: "1710.00"
