"""The constraint model on CP-SAT: the paper's equations, and what real shops add to them."""
