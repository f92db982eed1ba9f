format: 1
start: 2026-03-02 06:00
timezone: Europe/Berlin
resolution: 1
calendar:
  shifts: [{days: mon-fri, from: 06:00, to: 14:00}]
  breaks: [{from: 09:00, to: 09:15}]
  extra_shifts: [{date: 2026-03-07, from: 06:00, to: 10:00}]
  holidays: [2026-03-04]
  maintenance: [{at: 200, for: 20}]
crews: [{name: setters, size: 1}]
stages:
  - name: lathe
    machines: [{name: L1, set_up_for: shaft}, {name: L2, like: L1, down_until: 2026-03-02 06:30}]
    setup: 10
    crew: {name: setters, for: setup}
    noise: {cv: 0.2}
  - {name: oven, batch: 2, buffer: 4}
  - {name: bench, machines: [B1, L2]}
products:
  - name: shaft
    route:
      - {stage: lathe, time: 5, per_piece: 4}
      - {stage: oven, time: 60, family: harden}
      - {stage: bench, time: 10, rework: {chance: 30%, from: 2}, scrap: 15%}
  - {name: gear, family: harden, route: [{stage: lathe, time: 30}, {stage: oven, time: 50}]}
jobs:
  - {id: "007", product: shaft, quantity: 10, lot: 5, due: 2026-03-02 10:00, keep: {Customer: "=Acme"}}
  - {id: G, product: gear, due: 2026-03-03, progress: {step: 1, machine: L1, left: 12}}
  - {id: S, product: shaft, due: 150, weight: 2}
  - {id: old, product: gear, progress: done}
  - {id: box, times: {bench: 25}, after: [G], due: 20260303}
events:
  - {at: 400, job: G, due: 2026-03-02}
signals:
  - {name: temperature, machines: oven, unit: °C, range: [0, 900], levels: {idle: 20, busy: 800}, noise: 1, lag: 5}
tags:
  - {name: shift leader, value: nobody}
