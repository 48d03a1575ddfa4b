clause: MISO Tariff 40.3.4.h.i.a; Attachment TT 3.i.a

story: >-
  An hourly demand response resource with a generator behind its meter is called for 10 MW of reserve at 14:05. The
  generator runs at 9 MW for the ten minutes. Only the part not delivered is charged.

arithmetic: >-
  The baseline is the generation two hours earlier, 0 MW. Output is 9 − 0 = 9 MW, the shortfall 10 − 9 = 1 MW, and
  the charge 1 × $500 = $500.

input:
  - {type: resource, resource_id: R, kind: drr_hourly, node: N, baseline: {method: metered_generation}}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T12:00:00-05:00, mw: 0, minutes: 60,
     repeat: 2, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 0}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:05:00-05:00, mw: 9, repeat: 2, every_minutes: 5}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:15:00-05:00, mw: 0, repeat: 9, every_minutes: 5}
  - {type: deployment, resource_id: R, deployment_id: d, start: 2025-07-15T14:05:00-05:00, mw: 10}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 500}

expect:
  - where: {type: charge, charge_type: reserve_deployment_failure}
    sum_usd: "500.00"
