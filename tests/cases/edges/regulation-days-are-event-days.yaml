clause: MISO Attachment TT 3.i.b

story: >-
  A load that is normally 100 MW gave regulation at 14:00 on 11 and 14 July, and ran at 70 MW then. On 15 July it is
  dispatched for 30 MW. Days with an ancillary services dispatch are event days, and are left out of the baseline.

arithmetic: >-
  The remaining weekdays all have 100 MW at 14:00, so that is the baseline. The credit is (100 − 70) MWh × $200 =
  $6,000.

input:
  - {type: resource, resource_id: R, kind: dear, node: N, regulation_qualified: true, meter: load,
     baseline: {method: ten_in_ten}}
  - {type: telemetry, resource_id: R, interval_start: 2025-06-29T00:00:00-05:00, mw: 100, minutes: 60,
     repeat: 302, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-11T14:00:00-05:00, mw: 70, minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-11T15:00:00-05:00, mw: 100, minutes: 60,
     repeat: 71, every_minutes: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-14T14:00:00-05:00, mw: 70, minutes: 60,
     repeat: 2, every_minutes: 1440}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-14T15:00:00-05:00, mw: 100, minutes: 60,
     repeat: 9, every_minutes: 60}
  - {type: instruction, resource_id: R, interval_start: 2025-07-11T14:00:00-05:00, until: 2025-07-11T15:00:00-05:00,
     target_mw: 0, regulation_mw: 30}
  - {type: instruction, resource_id: R, interval_start: 2025-07-14T14:00:00-05:00, until: 2025-07-14T15:00:00-05:00,
     target_mw: 0, regulation_mw: 30}
  - {type: instruction, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 30}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 200}
  - {type: charge_rate, hour_start: 2025-07-15T14:00:00-05:00, rate: 0.3}
  - {type: award, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, day_ahead_mwh: 0,
     excessive_energy_price: 200}

expect:
  - where: {type: charge, charge_type: non_excessive_energy}
    sum_usd: "-6000.00"
