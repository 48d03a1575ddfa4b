clause: MISO Tariff 40.3.4.c, 40.3.4.a.xii and 40.3.4.b.i

story: >-
  Two Type I resources share a bus. A sold 20 MWh day-ahead, is told 20 MW and gives 5 MW. B has no instruction and
  no readings. B is not committed, so its output is zero and the bus can still be judged.

arithmetic: >-
  The band is 20 ± 6 MW, and 5 + 0 MW is below it all hour. The deployment charge is 5 MWh × $0.30 = $1.50. A buys
  back (20 − 5) MWh × $200 = $3,000.

input:
  - {type: resource, resource_id: A, kind: drr1, node: N, group: G, participant: P}
  - {type: resource, resource_id: B, kind: drr1, node: N, group: G, participant: P}
  - {type: instruction, resource_id: A, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 20}
  - {type: telemetry, resource_id: A, interval_start: 2025-07-15T14:00:00-05:00, mw: 5, minutes: 60}
  - {type: charge_rate, hour_start: 2025-07-15T14:00:00-05:00, rate: 0.3}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 200}
  - {type: award, resource_id: A, hour_start: 2025-07-15T14:00:00-05:00, day_ahead_mwh: 20}

expect:
  - where: {type: charge, charge_type: excessive_deficient_deployment}
    sum_usd: "1.50"
  - where: {type: charge, charge_type: non_excessive_energy}
    sum_usd: "3000.00"
