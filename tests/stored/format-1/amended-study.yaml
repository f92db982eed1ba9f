format: 1
scenario: disturbed.yaml
policies: [fifo]
replications: 2
