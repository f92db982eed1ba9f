# A two-shift machine shop with setups, breaks, a holiday and real dates.
format: 1
name: machining
time_unit: minute
resolution: 1
start: 2026-03-30 06:00          # a Monday
timezone: Europe/Berlin

calendar:                        # for every machine, unless a stage or machine says otherwise
  shifts:
    - {days: mon-fri, from: 06:00, to: 22:00}
  breaks:
    - {from: 10:00, to: 10:30}
    - {from: 18:00, to: 18:30}
  holidays: [2026-04-03, 2026-04-06]

stages:
  - name: saw
    machines: 1
    noise: {cv: 0.1}
  - name: turning
    machines:
      - old-lathe
      - name: cnc-lathe
        calendar:
          maintenance:
            - {at: 2026-04-01 14:00, for: 120, every: 10080}   # weekly
    noise: {cv: 0.15}
    setup:                       # from one product to another
      shaft: {flange: 35, bush: 15}
      flange: {shaft: 30, bush: 25}
      bush: {shaft: 15, flange: 30}
    transport: 5
    breakdowns:
      between: {dist: weibull, shape: 1.5, mean: 1500}
      repair: {dist: lognormal, mean: 70, cv: 0.6}
      clock: busy                # wear counts only while a machine works
  - name: milling
    machines: 2
    noise: {cv: 0.15}
    setup: 20
    transport: 5
  - name: inspection
    machines: 1
    noise: {cv: 0.3}
    calendar:
      shifts:
        - {days: mon-fri, from: 07:00, to: 17:00}

products:
  - name: shaft
    share: 0.45
    times:
      saw: {dist: uniform, low: 25, high: 50}
      turning: {by_machine: {old-lathe: 150, cnc-lathe: 105}}
      milling: {dist: triangular, low: 50, mode: 70, high: 120}
      inspection: 30
  - name: flange
    share: 0.35
    times:
      saw: 30
      turning: {by_machine: {cnc-lathe: 80}}   # too wide for the old lathe
      milling: {dist: normal, mean: 160, sd: 25}
      inspection: 35
  - name: bush
    share: 0.2
    times: {saw: 20, turning: 70, inspection: 15}

arrivals:                        # orders come in around the clock
  count: 100
  between: {dist: exponential, mean: 200}
  weight: {dist: choice, values: [1, 3], shares: [0.8, 0.2]}
  due_factor: {dist: uniform, low: 8, high: 25}

events:
  - at: 2026-04-01 09:00
    rush: {id: RUSH-1, product: shaft, due: 2026-04-01 17:00, weight: 10}
  - {at: 2026-03-31 12:00, job: order-8, due: 2026-04-01 12:00}   # the customer calls
