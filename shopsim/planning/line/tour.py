"""No-wait flow through single machines: no job can overtake, so the best order is a travelling salesman's tour."""

import numpy as np
from ortools.sat.python import cp_model

from shopsim.planning.incumbent import Incumbent
from shopsim.planning.line.search import line_times
from shopsim.planning.search.searches import Search
from shopsim.planning.search.sketch import EARLIEST, Sketch


def solve_tour(incumbent: Incumbent, search: Search, seconds: float) -> None:
    """For a problem that `is_tour`."""
    problem, times = incumbent.problem, line_times(incumbent.problem)
    # Job 0 stands for the empty line. From one job's start to the next one's is the most that any stage needs.
    ends = np.pad(times.cumsum(axis=1), ((1, 0), (0, 0)))
    starts = ends - np.pad(times, ((1, 0), (0, 0)))
    gaps = (ends[:, None] - starts[None]).max(axis=2).tolist()
    model = cp_model.CpModel()
    arcs = [(i, j, model.new_bool_var("")) for i in range(len(gaps)) for j in range(len(gaps)) if i != j]
    model.add_circuit(arcs)
    model.minimize(sum(gaps[i][j] * used for i, j, used in arcs))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(1e-3, min(seconds, incumbent.left))
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 2
    solver.parameters.catch_sigint_signal = solver.parameters.cp_model_presolve = False
    with incumbent.stopping(solver.stop_search):
        status = solver.solve(model)
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        following = {i: j for i, j, used in arcs if solver.value(used)}
        order = [following[0]]
        while following[order[-1]]:
            order.append(following[order[-1]])
        places = np.argsort(order)[problem.P["job"]]
        incumbent.offer(search.decode(Sketch(places, np.full_like(places, EARLIEST))))
        incumbent.raise_bound(int(problem.jobs["release"][0]) + int(solver.best_objective_bound + 1e-6))
