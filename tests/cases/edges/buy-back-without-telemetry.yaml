clause: MISO Tariff 40.3.4.a.xii and 40.3.3.c

story: >-
  A Type I resource sold 20 MWh day-ahead, has a real-time target of 0 and sends no readings. It is not committed,
  so its output is zero by rule and no reading is needed. It buys back its schedule.

arithmetic: >-
  (20 − 0) MWh × $200 = $4,000.

input:
  - {type: resource, resource_id: R, kind: drr1, node: N, meter: load}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 0}
  - {type: award, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, day_ahead_mwh: 20}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 200}

expect:
  - where: {type: charge, charge_type: non_excessive_energy}
    sum_usd: "4000.00"
