clause: MISO Tariff 40.3.4.a.xiii and 40.3.4.b.i

story: >-
  A regulation-qualified Type II resource is told to give 20 MW but has sent no demand forecast, so its output
  counts as zero. Its revenue meter shows 20 MWh. Scaling to the meter cannot lift an output that the tariff sets to
  zero.

arithmetic: >-
  The band is 20 ± 6 MW, so all twelve intervals are deficient. The charge is 20 metered MWh × $0.30 + $400 of
  regulation credits = $406. Non-excessive energy is 0 MWh against a schedule of 0, which is $0.

input:
  - {type: resource, resource_id: R, kind: drr2, node: N, regulation_qualified: true, baseline: {method: forecast},
     meter: load}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T13:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 20}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 30, minutes: 60}
  - {type: meter, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, mwh: 20}
  - {type: charge_rate, hour_start: 2025-07-15T14:00:00-05:00, rate: 0.3}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 100}
  - {type: award, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, day_ahead_mwh: 0,
     regulation_credits_usd: 400}

expect:
  - where: {type: charge, charge_type: excessive_deficient_deployment}
    sum_usd: "406.00"
  - where: {type: charge, charge_type: non_excessive_energy}
    sum_usd: "0.00"
