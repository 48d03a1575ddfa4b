clause: MISO Tariff 40.3.4.c

story: >-
  Two resources on a common bus are at different pricing nodes, and each delivers its 20 MW. The bus is aggregated
  for Excessive Energy and two charges only, so each member's energy is paid at its own node.

arithmetic: >-
  Neither has a day-ahead schedule. The credit is 20 × $30 + 20 × $300 = $6,600, which is a negative amount.

input:
  - {type: resource, resource_id: A, kind: drr1, node: A, group: G, participant: P}
  - {type: resource, resource_id: B, kind: drr1, node: B, group: G, participant: P}
  - {type: instruction, resource_id: A, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 20}
  - {type: instruction, resource_id: B, interval_start: 2025-07-15T14:00:00-05:00, until: 2025-07-15T15:00:00-05:00,
     target_mw: 20}
  - {type: telemetry, resource_id: A, interval_start: 2025-07-15T14:00:00-05:00, mw: 20, minutes: 60}
  - {type: telemetry, resource_id: B, interval_start: 2025-07-15T14:00:00-05:00, mw: 20, minutes: 60}
  - {type: price, node: A, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 30}
  - {type: price, node: B, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 300}
  - {type: award, resource_id: A, hour_start: 2025-07-15T14:00:00-05:00, day_ahead_mwh: 0}
  - {type: award, resource_id: B, hour_start: 2025-07-15T14:00:00-05:00, day_ahead_mwh: 0}

expect:
  - where: {type: charge, charge_type: non_excessive_energy}
    sum_usd: "-6600.00"
