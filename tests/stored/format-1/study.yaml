format: 1
scenario: shop.yaml
policies: [fifo, atc]
replications: 2
