clause: MISO Attachment TT 3.i.b

story: >-
  A load that is normally 100 MW runs at 120 MW on the day of an event, which lasts from 22:00 to 02:00. The
  symmetric adjustment applies to every hour of the event, those after midnight too.

arithmetic: >-
  The hours from 18:00 to 21:00 give 360 ÷ 300 = 1.2, so the baseline is 120 MW. The credit is 4 hours × (120 − 90)
  MW × $200 = $24,000.

input:
  - {type: resource, resource_id: R, kind: drr1, node: N, meter: load, baseline: {method: ten_in_ten,
     adjustment: symmetric}}
  - {type: telemetry, resource_id: R, interval_start: 2025-06-29T00:00:00-05:00, mw: 100, minutes: 60,
     repeat: 384, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T00:00:00-05:00, mw: 120, minutes: 60,
     repeat: 22, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T22:00:00-05:00, mw: 90, minutes: 60,
     repeat: 4, every_minutes: 60}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T22:00:00-05:00, until: 2025-07-16T02:00:00-05:00,
     target_mw: 30}
  - {type: price, node: N, interval_start: 2025-07-15T22:00:00-05:00, minutes: 60, lmp: 200,
     repeat: 4, every_minutes: 60}
  - {type: charge_rate, hour_start: 2025-07-15T22:00:00-05:00, rate: 0.3, repeat: 4, every_minutes: 60}
  - {type: award, resource_id: R, hour_start: 2025-07-15T22:00:00-05:00, day_ahead_mwh: 0,
     excessive_energy_price: 200, repeat: 4, every_minutes: 60}

expect:
  - where: {type: charge, charge_type: non_excessive_energy}
    sum_usd: "-24000.00"
