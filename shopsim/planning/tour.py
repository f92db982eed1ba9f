"""No-wait flow through single machines: no job can overtake, so the best order is a travelling salesman's tour."""

import numpy as np
from ortools.sat.python import cp_model

from shopsim.planning.problem import Encoding
from shopsim.planning.race import Race
from shopsim.planning.search import Search


def solve_tour(race: Race, search: Search, seconds: float) -> None:
    """For a problem that `is_tour`."""
    problem = race.problem
    # Job 0 stands for the empty line. From one job's start to the next one's is the most that any stage needs.
    ends = np.pad(problem.time.cumsum(axis=1), ((1, 0), (0, 0)))
    starts = ends - np.pad(problem.time, ((1, 0), (0, 0)))
    gaps = (ends[:, None] - starts[None]).max(axis=2).tolist()
    model = cp_model.CpModel()
    arcs = [(i, j, model.new_bool_var("")) for i in range(len(gaps)) for j in range(len(gaps)) if i != j]
    model.add_circuit(arcs)
    model.minimize(sum(gaps[i][j] * used for i, j, used in arcs))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(1e-3, min(seconds, race.left))
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 2
    solver.parameters.catch_sigint_signal = solver.parameters.cp_model_presolve = False
    race.brakes[solver.stop_search] = lambda: False
    if solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        following = {i: j for i, j, used in arcs if solver.value(used)}
        order = [following[0]]
        while following[order[-1]]:
            order.append(following[order[-1]])
        race.offer(search.decode(Encoding(np.array([order]) - 1, np.full((problem.stages, problem.jobs), -1))))
        race.raise_bound(int(problem.release[0]) + int(solver.best_objective_bound + 1e-6))
