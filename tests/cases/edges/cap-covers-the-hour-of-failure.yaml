clause: MISO Tariff 40.3.4.e.ii

story: >-
  A load fails a 10 MW reserve call at 14:05 and passes another at 14:35. The tariff restricts payable reserve in
  the hour of failure, so the later pass lifts the cap only when that hour ends.

arithmetic: >-
  The first call gets 30 − 28 = 2 MW and the second 30 − 20 = 10 MW. The cap is 2 MW from 14:00 to 15:00.

input:
  - {type: resource, resource_id: R, kind: drr1, node: N, meter: load}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 30}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:05:00-05:00, mw: 28,
     repeat: 2, every_minutes: 5}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:15:00-05:00, mw: 30,
     repeat: 4, every_minutes: 5}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:35:00-05:00, mw: 20,
     repeat: 2, every_minutes: 5}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:45:00-05:00, mw: 30,
     repeat: 3, every_minutes: 5}
  - {type: deployment, resource_id: R, deployment_id: a, start: 2025-07-15T14:05:00-05:00, mw: 10}
  - {type: deployment, resource_id: R, deployment_id: b, start: 2025-07-15T14:35:00-05:00, mw: 10}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 500}

expect:
  - where: {type: reserve_cap}
    is: {cap_mw: 2, start: 2025-07-15T14:00:00-05:00, end: 2025-07-15T15:00:00-05:00}
