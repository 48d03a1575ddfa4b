clause: ISO New England, Pay-for-Performance, as third parties quote it

story: >-
  In half an hour of scarcity, a resource gives 0.5 MW of its obligation of 1. The balancing ratio of 1.03 is held to
  1.

arithmetic: >-
  It pays 0.5 × half an hour × $9,337 = $2,334.25.

input:
  - {type: resource, resource_id: R, kind: demand, node: N, program: {name: isone, obligation_mw: 1}, meter: load}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-07T00:00:00-04:00, mw: 2, minutes: 60, repeat: 206,
     every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-04:00, mw: 1.5, minutes: 60}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-04:00, until: 2025-07-15T15:00:00-04:00,
     target_mw: 1}
  - {type: scarcity, program: isone, interval_start: 2025-07-15T14:00:00-04:00, until: 2025-07-15T14:30:00-04:00,
     rate: 9337, balancing_ratio: 1.03}

expect:
  - where: {type: charge, charge_type: isone_pay_for_performance}
    sum_usd: "2334.25"
