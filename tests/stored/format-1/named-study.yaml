format: 1
scenario: named.yaml
policies: [fifo]
replications: 2
variants: {third: {stages.grinder.machines: 3}}
