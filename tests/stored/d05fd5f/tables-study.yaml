format: 1
scenario: tables.yaml
policies: [atc]
one_more: true
replications: 3
