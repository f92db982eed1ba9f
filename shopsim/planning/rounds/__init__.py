"""How a worker of `solve` spends its time on each search: how long and how hot its rounds are, and where they start."""
