"""What-if studies: their design, workers, store, statistics and verdict."""
