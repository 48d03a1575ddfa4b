clause: SPP Protocols 119, 4.4.4.1(1), (2), (4)(e)

story: >-
  A generator and a battery on one bus each have a limit of 40 MW. Each runs 4 MW over its setpoint all hour, which
  alone would be just inside. The bus has one tolerance, from the sum of the limits.

arithmetic: >-
  5% of 80 MW is 4 MW, which the minimum raises to 5. The bus is 8 MW over, so 3 MW past it: 3 × |−$20| = $60.

input:
  - {type: resource, resource_id: G, kind: generator, node: N, participant: P, group: BUS,
     program: {name: spp, emergency_max_mw: 40}}
  - {type: resource, resource_id: S, kind: storage, node: N, participant: P, group: BUS,
     program: {name: spp, emergency_max_mw: 40}}
  - {type: instruction, resource_id: G, interval_start: 2025-07-22T14:00:00-05:00, until: 2025-07-22T15:00:00-05:00,
     target_mw: 30}
  - {type: instruction, resource_id: S, interval_start: 2025-07-22T14:00:00-05:00, until: 2025-07-22T15:00:00-05:00,
     target_mw: -10}
  - {type: telemetry, resource_id: G, interval_start: 2025-07-22T14:00:00-05:00, mw: 34, repeat: 12, every_minutes: 5}
  - {type: telemetry, resource_id: S, interval_start: 2025-07-22T14:00:00-05:00, mw: -6, repeat: 12, every_minutes: 5}
  - {type: price, node: N, interval_start: 2025-07-22T14:00:00-05:00, lmp: -20, repeat: 12, every_minutes: 5}

expect:
  - where: {type: interval}
    is: {resource_id: BUS, state: excessive, lower_mw: 15, upper_mw: 25}
  - where: {type: charge, charge_type: spp_uninstructed_deviation}
    sum_usd: "60.00"
