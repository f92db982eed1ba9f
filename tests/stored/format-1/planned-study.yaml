format: 1
scenario: frozen.yaml
policies: [fifo, rolling]
replications: 2
