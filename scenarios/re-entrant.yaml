# A gear shop: two people run five machines, the oven takes batches, some parts need rework, and one order is assembled.
format: 1
name: re-entrant
resolution: 1
objective: weighted-tardiness

calendar:
  shifts: [{days: mon-fri, from: "06:00", to: "22:00"}]

crews:
  - {name: machinists, size: 2}

stages:
  - name: lathe
    machines: 3
    setup: 15                    # on a change of family
    crew: machinists             # for setups and processing
    noise: {cv: 0.2}
  - name: mill
    machines: 2
    setup: 20
    crew: {name: machinists, for: setup}
    noise: {cv: 0.2}
    breakdowns: {between: {dist: exponential, mean: 1500}, repair: {dist: lognormal, mean: 90, cv: 0.5}, clock: busy}
  - {name: oven, batch: 4}       # up to four jobs of one family at a time
  - {name: grinder, machines: 2, buffer: 6, noise: {cv: 0.2}}
  - {name: inspection, noise: {cv: 0.3}}
  - {name: bench}

products:
  - name: shaft
    share: 0.6
    route:
      - {stage: lathe, time: {dist: uniform, low: 45, high: 110}}
      - {stage: mill, time: {dist: uniform, low: 30, high: 90}}
      - {stage: oven, time: 150, family: harden}
      - {stage: lathe, time: {dist: uniform, low: 10, high: 30}}
      - {stage: grinder, time: {dist: uniform, low: 40, high: 100}}
      - {stage: inspection, time: 20, rework: {chance: 0.15, from: 5}, scrap: 0.03}   # back to the grinder
  - name: gear
    share: 0.4
    route:
      - {stage: lathe, time: {dist: uniform, low: 30, high: 90}}
      - {stage: mill, time: {dist: uniform, low: 60, high: 150}}
      - {stage: oven, time: 150, family: harden}   # so gears and shafts share a batch
      - {stage: grinder, time: {dist: uniform, low: 30, high: 90}}
      - {stage: inspection, time: 25, rework: {chance: 0.1, from: 4}}

jobs:                            # the parts have no due date of their own: they inherit that of the gearbox
  - {id: input-shaft, product: shaft, release: 400}
  - {id: pinion, product: gear, release: 400}
  - {id: gearbox, times: {bench: 180}, after: [input-shaft, pinion], release: 400, due: 2400, weight: 4}

arrivals:
  count: 30
  between: {dist: exponential, mean: 90}
  weight: {dist: choice, values: [1, 2, 4], shares: [0.2, 0.6, 0.2]}
  due_factor: {dist: uniform, low: 2, high: 5}
