format: 1
start: 2026-03-02 07:00
calendar: {shifts: [{days: mon-fri, from: 06:00, to: 08:00}]}
stages:
  - {name: saw, machines: 2, noise: {cv: 0.2}, breakdowns: {between: {dist: exponential, mean: 40}, repair: 5}}
  - {name: drill, setup: 3, buffer: 0, transport: 1}
products:
  - {name: bar, times: {saw: {dist: uniform, low: 5, high: 20}, drill: 6}}
arrivals: {count: 2, between: 9, due_factor: 2}
jobs: orders.csv
events:
  - {at: 4, job: A, due: 20}
  - {at: 12, cancel: order-1}
