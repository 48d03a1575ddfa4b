clause: SPP Protocols 4.4.4.1

story: >-
  A 200 MW unit is 5 MW past its tolerance in three intervals, at a negative price. No run is needed.

arithmetic: >-
  The tolerance is 5% of 200, or 10 MW. It pays 3 × 5 × |−$30| ÷ 12 = $37.50.

input:
  - {type: resource, resource_id: R, kind: generator, node: N, program: {name: spp, emergency_max_mw: 200}}
  - {type: instruction, resource_id: R, interval_start: 2026-08-11T14:00:00-05:00, until: 2026-08-11T15:00:00-05:00,
     target_mw: 100}
  - {type: telemetry, resource_id: R, interval_start: 2026-08-11T14:00:00-05:00, mw: 115, repeat: 2,
     every_minutes: 20}
  - {type: telemetry, resource_id: R, interval_start: 2026-08-11T14:05:00-05:00, mw: 100, repeat: 2,
     every_minutes: 10}
  - {type: telemetry, resource_id: R, interval_start: 2026-08-11T14:10:00-05:00, mw: 85}
  - {type: telemetry, resource_id: R, interval_start: 2026-08-11T14:25:00-05:00, mw: 110}
  - {type: telemetry, resource_id: R, interval_start: 2026-08-11T14:30:00-05:00, mw: 100, repeat: 6, every_minutes: 5}
  - {type: price, node: N, interval_start: 2026-08-11T14:00:00-05:00, lmp: -30, repeat: 12, every_minutes: 5}

expect:
  - where: {type: charge, charge_type: spp_uninstructed_deviation}
    sum_usd: "37.50"
  - where: {type: deviation}
    is: {deviation_mw: 5}
