clause: MISO Attachment TT 3.ii.b

story: >-
  A load is called for 10 MW of reserve at 14:05 and drops from 30 to 20 MW at once. Its meter reads only every 15
  minutes. The tariff measures reserve from 5-minute data, so these readings give no verdict, no charge and no cap.

arithmetic: >-
  The reading from 14:00 mixes five minutes before the call with ten after it: (30 + 20 + 20) ÷ 3 = 23.333 MW. Used
  as both before and after, it would show nothing delivered, and a false charge of 10 × $500 = $5,000.

input:
  - {type: resource, resource_id: R, kind: drr1, node: N, meter: load}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T13:45:00-05:00, mw: 30, minutes: 15}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 23.333, minutes: 15}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:15:00-05:00, mw: 20, minutes: 15}
  - {type: deployment, resource_id: R, deployment_id: d, start: 2025-07-15T14:05:00-05:00, mw: 10}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 500}

expect:
  - where: {type: reserve_response}
    is: {passed: null}
  - where: {type: charge, charge_type: reserve_deployment_failure}
    none: true
  - where: {type: reserve_cap}
    none: true
