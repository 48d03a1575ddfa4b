clause: MISO Tariff 69.3.9

story: >-
  A Load Modifying Resource is told to drop 10 MW for an hour, and its load rises instead. The penalty applies only
  to the part of the instruction that is not achieved, which cannot be more than all of it.

arithmetic: >-
  The reduction is 30 − 38 = −8 MW. The shortfall is held to the 10 MW instructed, not 18 MW. The penalty is 10 ×
  $3,500 = $35,000.

input:
  - {type: resource, resource_id: R, kind: lmr, node: N, meter: load}
  - {type: baseline, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 30, minutes: 60}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 10}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 3500}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 38, minutes: 60}

expect:
  - where: {type: charge, charge_type: lmr_penalty}
    sum_usd: "35000.00"
