format: 1
resolution: 1
objective: weighted-tardiness
stages:
  - {name: saw, machines: 2, noise: {cv: 0.4}}
  - {name: drill, machines: 2, setup: 2, noise: {cv: 0.4}}
jobs:
  - {id: A, product: p, due: 25, times: {saw: 8, drill: 9}}
  - {id: B, product: q, due: 30, times: {saw: 6, drill: 7}}
  - {id: C, product: p, due: 35, times: {saw: 9, drill: 5}}
  - {id: D, product: q, due: 40, times: {saw: 7, drill: 8}}
events:
  - {at: 3, machine: drill-1, down_for: 60}
  - {at: 5, rush: {id: R, product: p, due: 20, weight: 3, times: {saw: 3, drill: 4}}}
