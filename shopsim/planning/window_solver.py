"""Solving one window of a rolling horizon: compiled search first, then CP-SAT from its result."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from shopsim.planning.arrays import Flags, Table
from shopsim.planning.bounds import heads, latest_ends
from shopsim.planning.cp.model import Model
from shopsim.planning.cp.variables import Tuning
from shopsim.planning.line.search import LineSearch, is_line
from shopsim.planning.plan import Plan
from shopsim.planning.problem import Problem
from shopsim.planning.search.searches import Search
from shopsim.planning.search.sketch import Sketch, sketch_of
from shopsim.planning.twin.sequences import time_plan


class Budget(NamedTuple):
    moves: int  # of the search
    cp_time: float  # CP-SAT's deterministic time; 0 leaves CP-SAT out
    cp_operations: int  # how many of the earliest operations CP-SAT may reorder or move
    cp_seconds: float | None = None  # a limit on the wall clock instead, which makes runs differ


class Outcome(NamedTuple):
    plan: Plan
    fell_back: bool
    gap: float | None  # between the plan and CP-SAT's bound for the operations that it could change, 0 to 1


# Presolve, probing and the LP cost more than they bring on models that get milliseconds. So does the closure of
# the precedences, which is quadratic along the long chains that kept operations form.
_QUICK = {
    "num_workers": 1,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "linearization_level": 0,
    "symmetry_level": 0,
    "transitive_precedences_work_limit": 0,
}


def solve_window(problem: Problem, starts: list[Sketch], budget: Budget, *seed: int) -> Outcome | None:
    """None if the shop has no way out of its present state, which only another policy can have led it into."""
    search = Search(problem, *seed)
    line = [_line_start(problem, budget.moves, *seed)] if is_line(problem) else []
    plan = _anneal(search, [*starts, *line], budget.moves)
    if problem.has_buffers and (plan is None or plan.cost > search.best_cost):  # some buffer fills
        plans = [plan, *_plans_for_full_buffers(problem, starts, budget.moves, *seed)]
        plan = min(filter(None, plans), key=lambda own: own.cost, default=None)
    if plan is None:
        return None
    if not budget.cp_time and not budget.cp_seconds:
        return Outcome(plan, False, None)
    return _improve(search, plan, budget)


def _plans_for_full_buffers(problem: Problem, starts: list[Sketch], moves: int, *seed: int) -> Iterator[Plan | None]:
    yield _anneal(Search(problem, *seed, style="priorities"), starts, moves // 4)  # the twin's moves cost more
    if not (len(problem.frozen) or problem.is_coupled):
        yield _anneal(Search(problem, *seed, style="jobs"), starts, moves)


def _anneal(search: Search, starts: list[Sketch], moves: int) -> Plan | None:
    for start in starts:
        search.start_from(start)
    search.try_classic_starts()
    search.start_from_best()
    search.run(moves, 0.15, 0.003)
    search.spare_machines()
    return search.best_by_priority()


def _improve(search: Search, plan: Plan, budget: Budget) -> Outcome:
    """Give the plan to CP-SAT as a hint."""
    problem = search.problem
    loose = _earliest(problem, plan, budget.cp_operations)
    model = Model(problem, Tuning(plan.timing, heads(problem), latest_ends(problem, plan), loose=loose))
    if budget.cp_seconds:
        answer = model.solve(None, **_QUICK, max_time_in_seconds=budget.cp_seconds)
    else:
        answer = model.solve(None, **_QUICK, max_deterministic_time=budget.cp_time)
    if answer.timing is None:
        return Outcome(plan, True, None)
    solved = plan if answer.cost == plan.cost else _timed(search, answer.timing)
    best = solved if solved and solved.cost < plan.cost else plan
    # Costs count from time 0. Measured from the present, the gap does not shrink as the run goes on.
    sunk = (problem.weights.span + problem.weights.finish * len(problem.jobs)) * int(problem.machines["free"].min())
    gap = min(1, max(0, best.cost - answer.bound) / max(1, best.cost - sunk))
    return Outcome(best, solved is None or solved.cost > plan.cost, gap)


def _timed(search: Search, timing: Table) -> Plan | None:
    """No-wait routes are frozen one behind the other, so there CP-SAT's jobs are put in one order first."""
    if search.problem.no_wait:
        return search.decode(sketch_of(search.problem, timing, keep_machines=True))
    return time_plan(search.problem, timing)


def _line_start(problem: Problem, moves: int, *seed: int) -> Sketch:
    """The search for the classic case, with counts in place of a clock."""

    def cool(step: Callable[[int, float], None], _: float, most: float, hot: float, cold: float) -> None:
        for temperature in np.geomspace(hot, cold, 20).tolist():
            step(int(most / 20), temperature)

    lines = [LineSearch(problem, cool, *seed, side) for side in (0, 1)]
    for side, line in enumerate(lines):
        line.shape(bool(side), 0, 4 * moves)
    best = min(lines, key=lambda line: line.cost)
    best.refine(0, moves / 4)
    return best.sketch


def _earliest(problem: Problem, plan: Plan, count: int) -> Flags:
    """The first so many operations of the plan that are not committed."""
    free = np.flatnonzero(~problem.committed())
    loose = np.zeros(len(problem.P), np.bool_)
    loose[free[plan.timing["rank"][free].argsort()[:count]]] = True
    return loose
