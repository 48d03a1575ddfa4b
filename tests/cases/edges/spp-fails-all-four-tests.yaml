clause: SPP Protocols 119, 4.4.4.3 and 4.4.3.4(7)

story: >-
  A generator is called for 20 MW. Its setpoint goes from 100 MW to 118 ramped, or 120 stepped, and its output from 95
  to 105 MW. The least of the four shortfalls counts, and caps its reserve until midnight.

arithmetic: >-
  By level it is 13 and 15 MW short. It rose by 10 MW, against 18 and 20, so by change it is 8 and 10 MW short.
  8 MW is 40% of the call, and the cap is 20 − 8 = 12 MW.

input:
  - {type: resource, resource_id: R, kind: generator, node: N, program: {name: spp, emergency_max_mw: 200}}
  - {type: deployment, resource_id: R, deployment_id: d, start: 2025-07-15T14:05:00-05:00, mw: 20,
     setpoints: {start_mw: 100, ramped_mw: 118, stepped_mw: 120}}
  - {type: sample, resource_id: R, at: 2025-07-15T14:05:00-05:00, mw: 95}
  - {type: sample, resource_id: R, at: 2025-07-15T14:15:00-05:00, mw: 105}

expect:
  - where: {type: reserve_response}
    is: {passed: false, shortfall_mw: 8}
  - where: {type: reserve_cap}
    is: {cap_mw: 12, end: 2025-07-16T00:00:00-05:00}
  - where: {type: charge}
    none: true
