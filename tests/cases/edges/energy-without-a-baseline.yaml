clause: MISO Tariff 40.3.4.a.xii; Attachment TT 3.i

story: >-
  A Type I resource sold 20 MWh day-ahead and is dispatched for it. Its load is known but its baseline has not been
  supplied. The energy charge is provisional and has no amount.

arithmetic: >-
  Output is the baseline less 30 MW, which is unknown. Taking it as zero would give a false buy-back of 20 × $200 =
  $4,000.

input:
  - {type: resource, resource_id: R, kind: drr1, node: N, meter: load}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 30, minutes: 60}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 20}
  - {type: award, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, day_ahead_mwh: 20}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 200}

expect:
  - where: {type: charge, charge_type: non_excessive_energy}
    is: {amount_usd: null, status: provisional}
