"""Decomposition by time, for a sum over many jobs.

A move takes as long as the schedule behind it, and its effects far ahead are mostly noise. So a slice of the jobs is
improved alone. Its beginning is then fixed, and the slice moves on. An order enters the shop with its first lot, and a
slice has all of its lots or none.
"""

from collections.abc import Callable

import numpy as np

from shopsim.domain.clock import wall_time
from shopsim.planning.arrays import Flags, Floats, Ints, Table
from shopsim.planning.excerpt import Excerpt, excerpt
from shopsim.planning.incumbent import Incumbent
from shopsim.planning.plan import Plan
from shopsim.planning.problem import Problem
from shopsim.planning.twin.sequences import time_plan

_JOBS = 60  # that a slice has, beside those which entered the shop before it and are still there
_STEP = 20  # jobs
_FIRST_PASS = 0.1  # of the time. It shows where the tardiness is that cannot be saved easily
# A slice knows nothing of later jobs. To leave room for them, a tick of any completion costs a tenth of a typical
# tick of tardiness.
_TARDINESS, _COMPLETION = 100, 10

Team = Callable[[Incumbent], list[Callable[[], None]]]  # the workers for a slice


def suits_slices(problem: Problem, plan: Plan) -> bool:
    """Whether there are several, and nine jobs in ten are through with the shop within about one of them."""
    if len(_open_jobs(problem)) < 2 * _JOBS or problem.weights.span or problem.blocking or problem.is_coupled:
        return False
    entry, completion = _entries(problem, plan.timing), _completions(problem, plan.timing)
    entries = np.sort(entry)
    entering_meanwhile = entries.searchsorted(completion) - entries.searchsorted(entry)
    return bool(np.quantile(entering_meanwhile, 0.9) <= _JOBS + _STEP)


def improve_in_slices(incumbent: Incumbent, team: Team) -> None:
    for share in (_FIRST_PASS, 1):
        _one_pass(incumbent, wall_time() + share * incumbent.left, team)


def _one_pass(incumbent: Incumbent, until: float, team: Team) -> None:
    """`timing` has each operation's times from the last slice that it was in, or else from the first plan."""
    problem, timing = incumbent.problem, incumbent.plan.timing.copy()
    entry, jobs, done = _entries(problem, timing), _open_jobs(problem), problem.committed()
    jobs = jobs[np.lexsort((problem.orders[jobs], entry[jobs]))]
    firsts = range(0, len(jobs) - _JOBS + _STEP, _STEP)
    needs = _needs(problem, timing, [jobs[first : first + _JOBS] for first in firsts])
    for number, first in enumerate(firsts):
        if incumbent.over or (left := until - wall_time()) <= 0:
            return
        done |= timing["taken"] < entry[jobs[first]]
        with_all_lots = jobs[np.isin(problem.orders[jobs], problem.orders[jobs[: first + _JOBS]])]
        part = excerpt(problem, timing, done, with_all_lots)
        deadline = until - left * (1 - needs[number] / needs[number:].sum())
        improved = _improved(incumbent, part, timing, deadline, team)
        improved["rank"] += timing["rank"].max() + 1
        timing[part.operations] = improved
        incumbent.offer(_in_order_of_time(problem, timing, done))


def _open_jobs(problem: Problem) -> Ints:
    return np.flatnonzero(~problem.committed()[problem.last_operations])


def _entries(problem: Problem, timing: Table) -> Ints:
    """By job, when its order enters the shop."""
    return problem.over_order(np.minimum, timing["taken"][problem.jobs["first"]])


def _completions(problem: Problem, timing: Table) -> Ints:
    """By job, when its order is complete."""
    return problem.over_order(np.maximum, timing["end"][problem.last_operations])


def _needs(problem: Problem, timing: Table, slices: list[Ints]) -> Floats:
    """Shares of the time. A slice gets more of it where there is much tardiness."""
    late = np.maximum(0, _completions(problem, timing) - problem.jobs["due"]) * problem.jobs["weight"]
    late *= problem.stands_for_order
    costs = np.array([late[jobs].sum() for jobs in slices])
    return np.sqrt(costs + 0.05 * costs.mean() + 1)


def _improved(whole: Incumbent, part: Excerpt, timing: Table, deadline: float, team: Team) -> Table:
    """New rows of `timing` for the operations of a slice."""
    own = Incumbent(_with_cost_of_completions(part.problem), deadline, bound=0)
    start = timing[part.operations]
    start["option"] = part.options.searchsorted(start["option"])
    own.offer(_in_order_of_time(own.problem, start, own.problem.committed()))

    def follow_the_whole() -> None:
        own.interrupted |= whole.interrupted

    own.run(team(own), follow_the_whole)
    improved = own.plan.timing.copy()
    improved["option"] = part.options[improved["option"]]
    return improved


def _with_cost_of_completions(problem: Problem) -> Problem:
    jobs = problem.jobs.copy()
    if (weighted := jobs["weight"] > 0).any():
        jobs["weight"] = np.ceil(jobs["weight"] * (_TARDINESS / jobs["weight"][weighted].mean()))
    jobs["finish"] = _COMPLETION
    return problem._replace(jobs=jobs)


def _in_order_of_time(problem: Problem, timing: Table, done: Flags) -> Plan | None:
    """One plan from rows of several, whose times need not fit together."""
    merged = timing.copy()
    merged["rank"] = np.lexsort((timing["rank"], timing["taken"], ~done)).argsort()
    return time_plan(problem, merged)
