clause: MISO Tariff 39.3.2A, 40.3.3.b.iii and iv

story: >-
  A DRR clears more spinning reserve in real time than day-ahead, and less regulation.

arithmetic: >-
  Spinning earns 10 × $8 and 2 × $12. Regulation earns 5 × $20, and buys back 1 × $30.

input:
  - {type: resource, resource_id: R, kind: drr2, node: N}
  - {type: award, resource_id: R, hour_start: 2025-07-15T14:00:00-05:00, day_ahead_spinning_mw: 10,
     real_time_spinning_mw: 12, day_ahead_regulation_mw: 5, real_time_regulation_mw: 4}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 8, market: da,
     product: spinning}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 12, product: spinning}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 20, market: da,
     product: regulation}
  - {type: price, node: N, interval_start: 2025-07-15T14:00:00-05:00, minutes: 60, lmp: 30, product: regulation}

expect:
  - where: {type: charge, charge_type: day_ahead_spinning}
    sum_usd: "-80.00"
  - where: {type: charge, charge_type: real_time_spinning}
    sum_usd: "-24.00"
  - where: {type: charge, charge_type: day_ahead_regulation}
    sum_usd: "-100.00"
  - where: {type: charge, charge_type: real_time_regulation}
    sum_usd: "30.00"
