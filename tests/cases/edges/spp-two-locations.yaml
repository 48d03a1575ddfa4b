clause: SPP Attachment AE 8.5.24 and 8.5.25

story: >-
  A day-ahead payment for demand reduction is recovered from load, by withdrawals at each Settlement Location.
  Participant A withdraws at two locations, and both count.

arithmetic: >-
  The payment is 10 MWh × $40 = $400. A withdraws 300 + 100 = 400 of the 500 MWh, so it pays $400 × 400 ÷ 500 =
  $320.

input:
  - {type: resource, resource_id: R, kind: demand, node: N, participant: P, program: {name: spp}}
  - {type: award, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, day_ahead_mwh: 10}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 40, market: da}
  - {type: withdrawal, program: spp, participant: A, node: L1, hour_start: 2025-07-15T14:00:00-05:00, mwh: 300,
     day_ahead_mwh: 300}
  - {type: withdrawal, program: spp, participant: A, node: L2, hour_start: 2025-07-15T14:00:00-05:00, mwh: 100,
     day_ahead_mwh: 100}
  - {type: withdrawal, program: spp, participant: B, node: L3, hour_start: 2025-07-15T14:00:00-05:00, mwh: 100,
     day_ahead_mwh: 100}

expect:
  - where: {type: distribution, participant: A}
    sum_usd: "320.00"
