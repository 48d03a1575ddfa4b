clause: SPP Protocols 4.4.4.3(1)

story: >-
  A unit rises by only 9 MW, but reaches its ramped setpoint.

arithmetic: >-
  One test of the four is enough to pass.

input:
  - {type: resource, resource_id: R, kind: generator, node: N, program: {name: spp, emergency_max_mw: 200}}
  - {type: sample, resource_id: R, at: 2026-08-11T14:05:00-05:00, mw: 110}
  - {type: sample, resource_id: R, at: 2026-08-11T14:15:00-05:00, mw: 119}
  - {type: deployment, resource_id: R, deployment_id: d, start: 2026-08-11T14:05:00-05:00, mw: 20,
     setpoints: {start_mw: 100, ramped_mw: 118, stepped_mw: 120}}

expect:
  - where: {type: reserve_response}
    is: {passed: true}
