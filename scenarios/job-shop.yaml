# A job shop: each product has its own route, one returns to a stage, and one machine serves two stages.
format: 1
name: job-shop
time_unit: minute
resolution: 1

stages:                          # with routes, their order only sets the order in tables and charts
  - name: saw
    noise: {cv: 0.1}
  - name: turning
    machines:
      - lathe
      - name: mill-turn          # it also mills; describe it here, where it is first listed
        breakdowns:
          between: {dist: exponential, mean: 1500}
          repair: {dist: lognormal, mean: 45, cv: 0.5}
    noise: {cv: 0.15}
  - name: milling
    machines: [mill, mill-turn]  # the same mill-turn: it does one operation at a time
    noise: {cv: 0.15}
  - name: drilling
    noise: {cv: 0.15}
  - name: grinding
    noise: {cv: 0.15}
    transport: 5                 # from any other stage
  - name: inspection
    noise: {cv: 0.2}

products:
  - name: shaft
    share: 0.4
    route:                       # the steps in their order
      - {stage: saw, time: 25}
      - {stage: turning, time: {dist: uniform, low: 40, high: 60}}
      - {stage: milling, time: 25}
      - {stage: turning, time: 20}                       # back to the lathes, for the finishing cut
      - {stage: grinding, time: {dist: uniform, low: 40, high: 60}}
      - {stage: inspection, time: 20}
  - name: housing
    share: 0.35
    route:                       # milled before it is turned
      - {stage: milling, time: {by_machine: {mill: 60, mill-turn: 75}}}
      - {stage: drilling, time: {dist: triangular, low: 30, mode: 45, high: 60}}
      - {stage: turning, time: {by_machine: {mill-turn: 30}}}   # too large for the lathe
      - {stage: inspection, time: 35}
  - name: bracket
    share: 0.25
    route:
      - {stage: saw, time: 40}
      - {stage: drilling, time: 40}
      - {stage: grinding, time: 25}
      - {stage: milling, time: {dist: uniform, low: 30, high: 50}}

arrivals:
  count: 60
  between: {dist: exponential, mean: 32}
  weight: {dist: choice, values: [1, 3], shares: [0.8, 0.2]}
  due_factor: {dist: uniform, low: 1.5, high: 3}         # due = release + factor x the job's work
