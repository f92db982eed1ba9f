resolution: 1
start: 2026-03-02 06:00
stages: [{name: grinder, machines: [G1, G2], noise: {cv: 0.2}}]
jobs:
  - {id: A, times: {grinder: 30}, due: 40}
  - {id: B, times: {grinder: 30}, due: 40}
  - {id: C, times: {grinder: 30}, due: 40}
