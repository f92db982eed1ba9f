format: 1
resolution: 1
stages: [{name: saw, noise: {cv: 0.3}}, {name: drill}]
jobs:
  - {id: A, times: {saw: 9, drill: 4}, due: 15}
  - {id: B, times: {saw: 5, drill: 6}, due: 20}
  - {id: C, times: {saw: 2, drill: 3}, due: 22}
events:
  - {at: 0, cancel: B}
  - {at: 3, machine: drill-1, down_for: 20}
