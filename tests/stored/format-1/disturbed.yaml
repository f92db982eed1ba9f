format: 1
resolution: 1
objective: weighted-tardiness
stages:
  - {name: saw, machines: 2, noise: {cv: 0.2}}
  - {name: drill, buffer: 1, breakdowns: {between: {dist: exponential, mean: 7}, repair: 4}}
jobs:
  - {id: A, due: 5, times: {saw: 3, drill: 6}}
  - {id: B, due: 20, times: {saw: 4, drill: 7}}
  - {id: C, due: 30, times: {saw: 2, drill: 8}}
  - {id: D, due: 30, times: {saw: 3, drill: 9}}
  - {id: E, due: 40, times: {saw: 5, drill: 9}}
events:
  - {at: 9, cancel: D}
  - {at: 30, job: A, due: 50}
