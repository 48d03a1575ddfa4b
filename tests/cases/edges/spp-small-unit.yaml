clause: SPP Protocols 4.4.4.1(4)(a)

story: >-
  Up to 50 MW, the tolerance is 10% of the limit. A 40 MW unit is 2 MW past it all hour.

arithmetic: >-
  It pays 2 × |−$30| = $60.

input:
  - {type: resource, resource_id: R, kind: generator, node: N, program: {name: spp, emergency_max_mw: 40}}
  - {type: instruction, resource_id: R, interval_start: 2026-08-11T14:00:00-05:00, until: 2026-08-11T15:00:00-05:00,
     target_mw: 30}
  - {type: telemetry, resource_id: R, interval_start: 2026-08-11T14:00:00-05:00, mw: 24, minutes: 60}
  - {type: price, node: N, interval_start: 2026-08-11T14:00:00-05:00, lmp: -30, repeat: 12, every_minutes: 5}

expect:
  - where: {type: charge, charge_type: spp_uninstructed_deviation}
    sum_usd: "60.00"
