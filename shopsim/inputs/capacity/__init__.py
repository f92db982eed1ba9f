"""How much work a shop has and how much it can do, worked out from the scenario without running it."""
