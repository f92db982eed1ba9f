# A circuit-board line with hardly any room between stations, so machines block.
format: 1
name: assembly
time_unit: second
resolution: 1
objective: flow-time

stages:
  - name: printer
    machines: 1
    noise: {cv: 0.1}
  - name: placer
    machines: 2
    buffer: 1                    # one board fits on the conveyor in front
    noise: {cv: 0.2}
    breakdowns:                  # a feeder jams
      between: {dist: exponential, mean: 1800}
      repair: {dist: empirical, values: [30, 35, 45, 45, 60, 90, 240]}
      clock: busy
  - name: soldering
    machines: 1
    buffer: 0                    # a board stays in its placer until this station is empty
  - name: test
    machines: 2
    buffer: 2
    noise: {cv: 0.4}
    breakdowns:
      between: {dist: exponential, mean: 5400}
      repair: 120
      work: restart              # an interrupted test begins again

products:
  - name: controller
    share: 0.6
    times: {printer: 24, placer: {dist: uniform, low: 55, high: 85}, soldering: 30, test: 62}
  - name: sensor
    share: 0.4
    times: {printer: 20, placer: {dist: uniform, low: 25, high: 45}, soldering: 30, test: 40}

arrivals:
  count: 150
  between: {dist: gamma, mean: 40, cv: 0.7}
