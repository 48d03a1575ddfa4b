clause: MISO Tariff 69.3.9

story: >-
  A Load Modifying Resource is told to drop 10 MW for an hour and does not. It has a start-up exemption for that
  hour. Only maintenance and force majeure excuse this penalty.

arithmetic: >-
  The reduction is 30 − 30 = 0 MW, so the penalty is 10 × $3,500 = $35,000.

input:
  - {type: resource, resource_id: R, kind: lmr, node: N, meter: load}
  - {type: baseline, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 30, minutes: 60}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 10}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 3500}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 30, minutes: 60}
  - {type: exemption, resource_id: R, start: 2025-07-15T14:00:00-05:00, end: 2025-07-15T15:00:00-05:00,
     reason: startup}

expect:
  - where: {type: charge, charge_type: lmr_penalty}
    sum_usd: "35000.00"
