# A gear shop on Monday morning: orders with work in progress, and routings, as an ERP system exports them.
format: 1
name: erp-export
time_unit: minute
resolution: 1
start: 2026-03-02 06:00
timezone: Europe/Berlin

calendar:
  shifts: [{days: mon-fri, from: 06:00, to: 22:00}]

stages:
  - {name: Saw, noise: {cv: 0.1}}
  - name: Lathe
    machines: [L1, L2, {name: L3, down_until: 2026-03-03 06:00}]
    noise: {cv: 0.2}
  - {name: Hobber, machines: [H1, H2], noise: {cv: 0.2}}
  - name: Grinder
    machines: [G1, G2]
    noise: {cv: 0.2}
    breakdowns:
      between: {dist: exponential, mean: 20 h}
      repair: {dist: lognormal, mean: 150, cv: 0.5}
      clock: busy
  - {name: Inspection}

routings:
  file: erp-export-routings.csv
  columns: {product: Material, step: Op, stage: Work centre, setup: Setup min, per_piece: Min per piece}

jobs:
  file: erp-export-orders.csv
  columns:
    job: Order
    product: Material
    quantity: Qty
    progress: Status
    current_step: Current op
    running_on: Current machine
    time_left: Remaining min
  keep: [Customer]
