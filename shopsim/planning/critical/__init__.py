"""Searches that move only operations on a critical path, for shops in which only routes and machines tie them."""
