"""Solving one window of a rolling horizon: a first plan by construction and search, and then CP-SAT from that.

Work is an estimate of the microseconds that something takes, which is the same in every run.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from shopsim.domain.clock import wall_time
from shopsim.planning.arrays import Flags, Table
from shopsim.planning.bounds import heads, latest_ends, lower_bound
from shopsim.planning.cp.model import Model
from shopsim.planning.cp.variables import Tuning
from shopsim.planning.critical.search import PathSearch, suits_tabu_search
from shopsim.planning.line.search import LineSearch, is_line
from shopsim.planning.plan import Plan
from shopsim.planning.problem import Problem
from shopsim.planning.search.rule_starts import starts_by_atcs
from shopsim.planning.search.searches import Search
from shopsim.planning.search.sketch import Sketch, sketch_of
from shopsim.planning.twin.sequences import time_plan


class CpBudget(NamedTuple):
    time: float  # CP-SAT's deterministic time; 0 leaves CP-SAT out
    operations: int | None  # how many of the earliest it may reorder or move; None for all
    seconds: float | None = None  # a limit on the wall clock instead, which makes runs differ


class CpOutcome(NamedTuple):
    """What CP-SAT made of a plan. Its proof and its gap are about the operations that it could change."""

    improved: bool
    proved: bool  # that there is no better plan
    fell_back: bool  # it gave no answer, or a worse one
    gap: float | None  # between the plan and its bound, 0 to 1
    work: float
    seconds: float


class Outcome(NamedTuple):
    plan: Plan
    cp: CpOutcome | None


# Presolve, probing and the LP cost more than they bring on models that get milliseconds. So does the closure of
# the precedences, which is quadratic along the long chains that kept operations form. Quick restarts
# keep the search near its hint.
_QUICK = {
    "num_workers": 1,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "linearization_level": 0,
    "symmetry_level": 0,
    "transitive_precedences_work_limit": 0,
    "search_branching": cp_model.PORTFOLIO_WITH_QUICK_RESTART_SEARCH,
}
_MOST_INSERTED = 40  # jobs; the time grows with the square of their number
_MOVES_PER_ITERATION = 2  # of annealing, that take as long as one of tabu search
_WORK_PER_SOLVE = 1500
_WORK_PER_ENTRY = 11  # a variable or a constraint
_WORK_PER_TIME = 4e6  # CP-SAT's deterministic time


def work_per_move(problem: Problem) -> float:
    """A move times the window anew from some point on. Where a buffer fills, the twin has to."""
    factor = 1 + 1.5 * bool(problem.setup.size or len(problem.closed)) + 3 * problem.is_coupled + 3 * problem.blocking
    factor += is_line(problem)  # which has a second search
    return 0.1 + 0.012 * factor * len(problem.P)


def solve_window(problem: Problem, starts: list[Sketch], moves: int, cp: CpBudget, *seed: int) -> Outcome | None:
    """None if the shop has no way out of its present state, which only another policy can have led it into."""
    search = Search(problem, *seed)
    if not (problem.no_wait or (starts and moves)):
        starts = [*starts, *starts_by_atcs(problem)]
    line = [_line_start(problem, moves, *seed)] if moves and is_line(problem) else []
    iterations = moves // _MOVES_PER_ITERATION if suits_tabu_search(problem) and not problem.is_flow_shop else 0
    plan = _anneal(search, [*starts, *line], 0 if iterations else moves)
    if plan and iterations:
        plan = _by_tabu_search(problem, plan, iterations, *seed)
    if problem.has_buffers and (plan is None or plan.cost > search.best_cost):  # some buffer fills
        plans = [plan, *_plans_for_full_buffers(problem, starts, moves, *seed)]
        plan = min(filter(None, plans), key=lambda own: own.cost, default=None)
    if plan is None:
        return None
    return _improve(search, plan, cp) if cp.time or cp.seconds else Outcome(plan, None)


def _plans_for_full_buffers(problem: Problem, starts: list[Sketch], moves: int, *seed: int) -> Iterator[Plan | None]:
    yield _anneal(Search(problem, *seed, style="priorities"), starts, moves // 4)  # the twin's moves cost more
    if not (len(problem.frozen) or problem.is_coupled):
        yield _anneal(Search(problem, *seed, style="jobs"), starts, moves)


def _anneal(search: Search, starts: list[Sketch], moves: int) -> Plan | None:
    for start in starts:
        search.start_from(start)
    search.try_classic_starts()
    if search.problem.no_wait and not moves:
        search.insert_jobs(_MOST_INSERTED)
    search.start_from_best()
    search.run(moves, 0.15, 0.003)
    search.spare_machines()
    return search.best_by_priority()


def _by_tabu_search(problem: Problem, plan: Plan, iterations: int, *seed: int) -> Plan:
    search = PathSearch(problem, plan.timing, *seed)
    search.run(iterations, temperature=0)
    return search.best()


def _improve(search: Search, plan: Plan, budget: CpBudget) -> Outcome:
    """Give the plan to CP-SAT as a hint. For the whole window it also gets a bound on the cost."""
    problem, began = search.problem, wall_time()
    loose = None if budget.operations is None else _earliest(problem, plan, budget.operations)
    lower = min(lower_bound(problem), plan.cost) if loose is None else 0
    model = Model(problem, Tuning(plan.timing, heads(problem), latest_ends(problem, plan), lower, loose=loose))
    limit = {"max_time_in_seconds": budget.seconds} if budget.seconds else {"max_deterministic_time": budget.time}
    answer = model.solve(None, hinted_cost=plan.cost, **_QUICK, **limit)
    solved, best, gap = None, plan, None
    if answer.timing is not None:
        solved = plan if answer.cost == plan.cost else _timed(search, answer.timing)
        best = solved if solved and solved.cost < plan.cost else plan
        # Costs count from time 0. Measured from the present, the gap does not shrink as the run goes on.
        finish = int(problem.jobs["finish"][problem.stands_for_order].sum())
        sunk = (problem.weights.span + finish) * int(problem.machines["free"].min())
        gap = min(1, max(0, best.cost - answer.bound) / max(1, best.cost - sunk))
    work = _WORK_PER_SOLVE + _WORK_PER_ENTRY * sum(model.size) + _WORK_PER_TIME * model.deterministic_time
    fell_back = solved is None or solved.cost > plan.cost
    return Outcome(best, CpOutcome(best is not plan, gap == 0, fell_back, gap, work, wall_time() - began))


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
