clause: MISO Tariff 40.3.4.d.i, 40.3.4.c and 40.3.4.b.i

story: >-
  A generator shares a bus with a small intermittent one. The large one gives half of its 200 MW target, and the
  intermittent one is on target. Only what intermittency alone causes is excused, so the bus is charged.

arithmetic: >-
  The base is 200 + 5 = 205 MW and the band 205 ± 16.4 MW. Output is 100 + 5 = 105 MW all hour. The charge is 105
  MWh × $0.30 + $900 of regulation credits = $931.50.

input:
  - {type: resource, resource_id: A, kind: generator, node: N, group: G, participant: P}
  - {type: resource, resource_id: B, kind: generator, node: N, intermittent: true, group: G, participant: P}
  - {type: instruction, resource_id: A, interval_start: 2025-07-15T13:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 200}
  - {type: instruction, resource_id: B, interval_start: 2025-07-15T13:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 5}
  - {type: telemetry, resource_id: A, interval_start: 2025-07-15T14:00:00-05:00, mw: 100, minutes: 60}
  - {type: telemetry, resource_id: B, interval_start: 2025-07-15T14:00:00-05:00, mw: 5, minutes: 60}
  - {type: charge_rate, hour_start: 2025-07-15T14:00:00-05:00, rate: 0.3}
  - {type: award, resource_id: A, hour_start: 2025-07-15T14:00:00-05:00, regulation_credits_usd: 900}

expect:
  - where: {type: charge, charge_type: excessive_deficient_deployment}
    sum_usd: "931.50"
