clause: MISO Tariff 40.3.4.a.xi and 40.3.3.b

story: >-
  A generator sold 100 MWh day-ahead and ran at 100 MW all hour, as its revenue meter confirms. The hour's last
  reading is missing. That is not a reading of 0 MW.

arithmetic: >-
  On the meter, (100 − 100) MWh × $200 = $0. The eleven readings alone would add up to only 91.667 MWh.

input:
  - {type: resource, resource_id: R, kind: generator, node: N}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T13:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 100}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 100,
     repeat: 11, every_minutes: 5}
  - {type: meter, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, mwh: 100}
  - {type: award, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, day_ahead_mwh: 100}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 200}

expect:
  - where: {type: charge, charge_type: non_excessive_energy}
    sum_usd: "0.00"
