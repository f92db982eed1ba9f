# A small gearbox line with noise, breakdowns and due dates. Start here.
format: 1
name: demo
time_unit: minute
resolution: 0.1

stages:                          # in the order in which jobs pass them
  - name: lathe
    machines: 3                  # lathe-1, lathe-2, lathe-3
    noise: {cv: 0.15}            # actual times scatter around the nominal ones
    breakdowns:
      between: {dist: exponential, mean: 600}
      repair: {dist: lognormal, mean: 45, cv: 0.4}
  - name: mill
    machines: 2
    noise: {cv: 0.15}
  - name: grinder
    machines: [G1, G2]
    noise: {cv: 0.1}

products:
  - name: shaft
    share: 0.6
    times:                       # no time for the mill, so shafts skip it
      lathe: {dist: uniform, low: 20, high: 55}
      grinder: {by_machine: {G1: 18, G2: 26}}
  - name: gear
    share: 0.4
    times:
      lathe: 28
      mill: {dist: triangular, low: 30, mode: 50, high: 80}
      grinder: 20

arrivals:
  count: 60
  between: {dist: exponential, mean: 14}
  weight: {dist: choice, values: [1, 2, 4], shares: [0.2, 0.6, 0.2]}
  due_factor: {dist: uniform, low: 1.4, high: 2.6}   # due = release + factor x nominal work

jobs:                            # known from the start
  - {id: A-17, product: gear, due: 120, weight: 4}
  - {id: A-18, times: {lathe: 24, grinder: 11}, due: 90}

events:
  - {at: 200, machine: G1, down_for: 60}
