"""`shopsim init --from`: a first scenario for tables that have none."""
