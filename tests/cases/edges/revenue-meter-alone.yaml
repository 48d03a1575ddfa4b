clause: MISO Tariff 40.3.4.a.xi and 40.3.3.b

story: >-
  A generator sold 100 MWh day-ahead. It sends no telemetry for the hour, but its revenue meter shows 60 MWh. Energy
  settles on the meter.

arithmetic: >-
  It buys back (100 − 60) MWh × $200 = $8,000.

input:
  - {type: resource, resource_id: R, kind: generator, node: N}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 100}
  - {type: meter, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, mwh: 60}
  - {type: award, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, day_ahead_mwh: 100}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 200}

expect:
  - where: {type: charge, charge_type: non_excessive_energy}
    sum_usd: "8000.00"
