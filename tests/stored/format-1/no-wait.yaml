format: 1
resolution: 1
flow: no-wait
stages:
  - {name: melt, machines: 2, noise: {cv: 0.3}}
  - {name: cast, setup: 2, transport: 1}
jobs:
  - {id: A, product: p, times: {melt: 8, cast: 5}}
  - {id: B, product: q, times: {melt: 6, cast: 7}}
  - {id: C, product: p, release: 4, times: {melt: 9, cast: 3}}
