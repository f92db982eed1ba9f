format: 1
scenario: works.yaml
policies: [fifo, edd]
variants: {two setters: {crews.setters.size: 2}}
replications: 3
