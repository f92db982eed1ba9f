"""The information model: nodes, events and job control."""
