format: 1
start: 2026-03-02 06:00
stages: [{name: lathe, machines: 2, noise: {cv: 0.2}}, {name: mill}]
routings: routings.csv
jobs: {file: orders.csv, keep: [Customer]}
