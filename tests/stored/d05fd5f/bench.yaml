format: 1
resolution: 1
endless: true
stages: [{name: lathe, machines: [L1]}, {name: mill, machines: [M]}]
products:
  - {name: shaft, route: [{stage: lathe, time: 4, per_piece: 1}, {stage: mill, time: 3}]}
