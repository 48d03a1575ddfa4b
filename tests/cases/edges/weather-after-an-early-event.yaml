clause: MISO Attachment TT 3.i.b

story: >-
  A load with a weather adjustment has events at 05:00 and 14:00 on one day. No adjustment is made for an event that
  begins before 06:00, but that does not bar it for the later one.

arithmetic: >-
  At 14:00 it is 95 °F, against 80 °F on the baseline days. At 1,000 kW per °F the baseline is 100 + 15 = 115 MW.
  The credit is (115 − 85) MWh × $200 = $6,000.

input:
  - {type: resource, resource_id: R, kind: drr1, node: N, baseline: {method: ten_in_ten, adjustment: weather,
     set_points: [[110, 1000]]}, meter: load}
  - {type: telemetry, resource_id: R, interval_start: 2025-06-29T00:00:00-05:00, mw: 100, minutes: 60,
     repeat: 384, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T05:00:00-05:00, mw: 90, minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 85, minutes: 60}
  - {type: temperature, resource_id: R, hour_start: 2025-06-29T05:00:00-05:00, degrees_f: 80,
     repeat: 17, every_minutes: 1440}
  - {type: temperature, resource_id: R, hour_start: 2025-06-29T14:00:00-05:00, degrees_f: 80,
     repeat: 16, every_minutes: 1440}
  - {type: temperature, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, degrees_f: 95}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T05:00:00-05:00, until: 2025-07-15T06:00:00-05:00,
     target_mw: 10}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 30}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 200}
  - {type: charge_rate, hour_start: 2025-07-15T14:00:00-05:00, rate: 0.3}
  - {type: award, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, day_ahead_mwh: 0,
     excessive_energy_price: 200}

expect:
  - where: {type: charge, charge_type: non_excessive_energy}
    sum_usd: "-6000.00"
