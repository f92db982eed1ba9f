# A melt shop: liquid steel may not wait between furnace, ladle and caster.
format: 1
name: steelmaking
time_unit: minute
resolution: 1
flow: no-wait                    # a heat starts only with its whole route reserved

stages:
  - name: furnace
    machines: [EAF-1, EAF-2]
    noise: {cv: 0.04}            # what this costs shows as "Waiting between operations"
  - name: ladle
    machines: [LF-1, LF-2]
    noise: {cv: 0.06}
    transport: 6                 # by crane
  - name: degasser
    machines: [VD]
    transport: 5
  - name: caster
    machines: [CC-1, CC-2]
    transport: {ladle: 8, degasser: 6}
    setup: 20                    # a change of grade, prepared while the heat is still upstream

products:
  - name: rebar
    share: 0.5
    times:
      furnace: {by_machine: {EAF-1: 48, EAF-2: 55}}
      ladle: {dist: triangular, low: 25, mode: 30, high: 40}
      caster: 45
  - name: spring
    share: 0.3
    times:
      furnace: {by_machine: {EAF-1: 52, EAF-2: 60}}
      ladle: {dist: triangular, low: 35, mode: 40, high: 55}
      caster: 52
  - name: bearing
    share: 0.2
    times:
      furnace: {by_machine: {EAF-1: 56}}
      ladle: 45
      degasser: {dist: uniform, low: 25, high: 35}
      caster: {by_machine: {CC-2: 60}}

arrivals:
  count: 60
  between: {dist: gamma, mean: 48, cv: 0.6}
  due_factor: {dist: uniform, low: 1.6, high: 3}
  notice: 240                    # the order is known four hours before its scrap is
