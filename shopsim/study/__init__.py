"""Studies: replications, their statistics and their store."""
