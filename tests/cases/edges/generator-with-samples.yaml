clause: MISO Tariff 40.3.4.e.i

story: >-
  A generator is called for 20 MW of reserve at 14:05 and ramps steadily. It sends both samples and 5-minute
  averages. The tariff measures at the end of the period, and the interval method of Attachment TT is for demand
  resources, so the samples decide.

arithmetic: >-
  The samples give 120 MW at 14:15 less 100 MW at 14:05 = 20 MW, which passes. The averages would give only 115 −
  100 = 15 MW.

input:
  - {type: resource, resource_id: R, kind: generator, node: N}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 100}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:05:00-05:00, mw: 105}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:10:00-05:00, mw: 115}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:15:00-05:00, mw: 120}
  - {type: sample, resource_id: R, at: 2025-07-15T14:05:00-05:00, mw: 100}
  - {type: sample, resource_id: R, at: 2025-07-15T14:10:00-05:00, mw: 110}
  - {type: sample, resource_id: R, at: 2025-07-15T14:15:00-05:00, mw: 120}
  - {type: deployment, resource_id: R, deployment_id: d, start: 2025-07-15T14:05:00-05:00, mw: 20}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 500}

expect:
  - where: {type: reserve_response}
    is: {passed: true, method: samples}
  - where: {type: charge, charge_type: reserve_deployment_failure}
    none: true
