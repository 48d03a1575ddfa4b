clause: SPP Attachment AE 8.6.21

story: >-
  A demand resource reports 30 MW for an hour in which it has neither an award nor an instruction. The real-time
  amount is for resources that are committed and dispatched, so nothing is paid.

arithmetic: >-
  The amount is $0. Paying for the readings would give a false credit of 30 MWh × $60 = $1,800.

input:
  - {type: resource, resource_id: R, kind: demand, node: N, participant: P, program: {name: spp}}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 60}
  - {type: telemetry, resource_id: R, interval_start: 2025-07-15T14:00:00-05:00, mw: 30,
     repeat: 12, every_minutes: 5}

expect:
  - where: {type: charge, charge_type: spp_real_time_demand_reduction}
    sum_usd: "0.00"
