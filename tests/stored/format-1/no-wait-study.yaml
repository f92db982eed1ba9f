format: 1
scenario: no-wait.yaml
set: {calendar: {maintenance: [{at: 12, for: 5}]}}
policies: [fifo]
replications: 2
