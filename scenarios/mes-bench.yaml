# A plant for testing an MES or a historian: it makes only what job orders ask for.
#   shopsim serve mes-bench.yaml --strict --speed 60
# --strict names each mistake of your client as it happens.
format: 1
name: mes-bench
time_unit: minute
resolution: 0.1
endless: true                    # it stays up while it is empty

stages:
  - name: lathe
    machines: [L1, L2]
    setup: 5
    noise: {cv: 0.1}
    breakdowns:
      between: {dist: weibull, shape: 3, scale: 240}
      repair: {dist: lognormal, mean: 20, cv: 0.3}
      clock: busy
  - name: mill
    machines: [M1]
    noise: {cv: 0.1}

products:                        # offered as work masters
  - name: shaft
    route:                       # it returns to a lathe
      - {stage: lathe, time: 4, per_piece: 1}
      - {stage: mill, time: 3, per_piece: 0.5}
      - {stage: lathe, time: 2, per_piece: 0.5}
  - name: flange
    route:
      - {stage: lathe, time: 3, per_piece: 0.8}

signals:
  - name: power
    unit: kW
    range: [0, 20]
    levels: {idle: 1.5, setup: 2.5, busy: 11, down: 0}
    noise: 0.2
  - name: bearing temperature
    machines: lathe
    unit: °C
    range: [0, 120]
    levels: {idle: 24, busy: 55}
    noise: 0.3
    lag: 8
    drift: {by: 25, over: 45}    # it rises in the last 45 minutes of work before a failure

tags:
  - {name: shift leader, value: nobody}
  - {name: feed override, machines: lathe, value: 100, unit: "%", range: [0, 150]}
