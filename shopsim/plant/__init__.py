"""The SimPy model of the shop: the only place that draws actual values."""
