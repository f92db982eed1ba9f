"""The fast path for flow lines: makespan on identical machines, with all jobs there from the start."""
