clause: MISO Attachment TT 3.i.b and 4

story: >-
  A load that is normally 100 MW answers a reserve call from 11:00 to 12:00, and is dispatched for 30 MW at 14:00.
  The symmetric adjustment is found once a day, for the first event, and a reserve call is an event.

arithmetic: >-
  The adjustment uses the hours from 07:00 to 10:00: 300 ÷ 300 = 1, so the baseline stays 100 MW. At 14:00 the
  credit is (100 − 70) MWh × $200 = $6,000. The hours before the dispatch would wrongly give 270 ÷ 300 = 0.9.

input:
  - {type: resource, resource_id: R, kind: drr1, node: N, meter: load, baseline: {method: ten_in_ten,
     adjustment: symmetric}}
  - {type: telemetry, resource_id: R, interval_start: 2025-06-29T00:00:00-05:00, mw: 100, minutes: 60,
     repeat: 395, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T11:00:00-05:00, mw: 70,
     repeat: 12, every_minutes: 5}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T12:00:00-05:00, mw: 100, minutes: 60,
     repeat: 2, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 70, minutes: 60}
  - {type: deployment, resource_id: R, deployment_id: d, start: 2025-07-15T11:00:00-05:00, mw: 30,
     end: 2025-07-15T12:00:00-05:00}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 30}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 200}
  - {type: charge_rate, hour_start: 2025-07-15T14:00:00-05:00, rate: 0.3}
  - {type: award, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, day_ahead_mwh: 0,
     excessive_energy_price: 200}

expect:
  - where: {type: charge, charge_type: non_excessive_energy}
    sum_usd: "-6000.00"
