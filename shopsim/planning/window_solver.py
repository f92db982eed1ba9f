"""Solving one window of a rolling horizon: compiled search first, then CP-SAT from its result."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shopsim.planning.bounds import heads, latest_ends
from shopsim.planning.cp_model import Model
from shopsim.planning.cp_variables import Tuning
from shopsim.planning.kernel import Flags
from shopsim.planning.line_search import LineSearch, is_line
from shopsim.planning.problem import Encoding, Plan, Problem
from shopsim.planning.search import Search, starting_points


class Budget(NamedTuple):
    moves: int  # of the search
    cp_time: float  # CP-SAT's deterministic time; 0 leaves CP-SAT out
    cp_operations: int  # how many of the earliest operations CP-SAT may reorder or move
    cp_seconds: float | None = None  # a limit on the wall clock instead, which makes runs differ


class Outcome(NamedTuple):
    plan: Plan
    fell_back: bool
    gap: float | None  # between the plan and CP-SAT's bound for the operations that it could change, 0 to 1


# Presolve, probing and the LP cost more than they bring on models that get milliseconds.
_QUICK = {
    "num_workers": 1,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "linearization_level": 0,
    "symmetry_level": 0,
}


def solve_window(problem: Problem, starts: list[Encoding], budget: Budget, *seed: int) -> Outcome:
    search = Search(problem, *seed)
    for start in [*starts, *starting_points(search)]:
        search.start_from(start)
    if is_line(problem):
        search.start_from(_line_start(problem, budget.moves, *seed))
    search.start_from_best()
    search.run(budget.moves, 0.15, 0.003)
    plan = search.best()
    if not budget.cp_time and not budget.cp_seconds:
        return Outcome(plan, False, None)

    loose = _earliest(problem, plan, budget.cp_operations)
    model = Model(problem, Tuning(plan.timing, heads(problem), latest_ends(problem, plan), loose=loose))
    limit = (
        {"max_time_in_seconds": budget.cp_seconds} if budget.cp_seconds else {"max_deterministic_time": budget.cp_time}
    )
    answer = model.solve(None, **_QUICK, **limit)
    if answer.timing is None or answer.cost is None:
        return Outcome(plan, True, None)
    solved = plan if answer.cost == plan.cost else search.retimed(answer.timing)
    best = min(plan, solved, key=lambda candidate: candidate.cost)
    # Costs count from time 0. Measured from the present, the gap does not shrink as the run goes on.
    sunk = (problem.span_weight + problem.finish_weight * problem.jobs) * int(problem.free.min())
    return Outcome(best, solved.cost > plan.cost, min(1, max(0, best.cost - answer.bound) / max(1, best.cost - sunk)))


def _line_start(problem: Problem, moves: int, *seed: int) -> Encoding:
    """The search for the classic case, with counts in place of a clock."""

    def cool(step: Callable[[int, float], None], _: float, most: float, hot: float, cold: float) -> None:
        for temperature in np.geomspace(hot, cold, 20).tolist():
            step(int(most / 20), temperature)

    lines = [LineSearch(problem, cool, *seed, side) for side in (0, 1)]
    for side, line in enumerate(lines):
        line.shape(bool(side), 0, 4 * moves)
    best = min(lines, key=lambda line: line.cost)
    best.refine(0, moves / 4)
    return best.encoding


def _earliest(problem: Problem, plan: Plan, count: int) -> Flags | None:
    starts = plan.timing.taken[problem.visits]
    if len(starts) <= count:
        return None
    loose = np.zeros_like(problem.visits)
    loose[problem.visits] = np.argsort(starts, kind="stable").argsort() < count
    return loose
