"""What some jobs have left to do once the beginning of a plan is fixed, as a problem of its own."""

from typing import NamedTuple

import numpy as np

from shopsim.planning.arrays import Flags, Ints, Table
from shopsim.planning.lots import link_lots
from shopsim.planning.problem import Problem
from shopsim.planning.tuples import renumber


class Excerpt(NamedTuple):
    problem: Problem
    operations: Ints  # for each of its rows of P, that of the whole problem
    options: Ints  # the same for M


def state_after(problem: Problem, timing: Table, done: Flags) -> tuple[Table, Ints]:
    """The machines once some operations of a plan are done, and when each job is through with its own of them."""
    machines, ready = problem.machines.copy(), problem.jobs["release"].copy()
    operations = np.flatnonzero(done)
    np.maximum.at(ready, problem.P["job"][operations], timing["end"][operations])
    latest_first = operations[np.argsort(-timing["rank"][operations])]
    used, index = np.unique(timing["machine"][latest_first], return_index=True)
    last = latest_first[index]
    machines["free"][used], machines["mounted"][used] = timing["end"][last], problem.P["family"][last]
    return machines, ready


def excerpt(problem: Problem, timing: Table, done: Flags, jobs: Ints) -> Excerpt:
    """For a problem without buffers, crews, batches and assemblies. All committed work must be among `done`."""
    machines, ready = state_after(problem, timing, done)
    operations = np.flatnonzero(np.isin(problem.P["job"], jobs) & ~done)
    options = np.flatnonzero(np.isin(problem.M["operation"], operations))
    P, M = problem.P[operations], problem.M[options]
    whole, firsts, steps = np.unique(P["job"], return_index=True, return_counts=True)
    rows = problem.jobs[whole]
    rows["release"] = ready[whole] + P["transport"][firsts]
    renumber(P, M, rows, steps)
    link_lots(rows, problem.orders[whole])
    finished_at = np.where(done[problem.last_operations], ready, problem.jobs["done_at"])
    rows["done_at"] = problem.over_order(np.maximum, finished_at)[whole]
    own = problem._replace(P=P, M=M, jobs=rows, machines=machines, begun=problem.begun[:0], frozen=problem.frozen[:0])
    return Excerpt(own, operations, options)
