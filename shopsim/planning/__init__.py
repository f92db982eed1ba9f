"""Static scheduling: tuple sets, the CP model, bounds and compiled search."""
