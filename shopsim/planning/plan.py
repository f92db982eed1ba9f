"""A schedule as a table with a row per operation, and what it costs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shopsim.domain.job import Job
from shopsim.domain.schedule import Schedule, Setup, Task
from shopsim.domain.shop import Shop
from shopsim.planning.arrays import NONE, Table, blank_table
from shopsim.planning.problem import Problem

# Calendars can make waiting unavoidable in a no-wait shop. Such a schedule can be run, but any other is better.
WAITING_COST = 2**53


class TimingRow(NamedTuple):
    """The times are those of `Task` and `Setup`."""

    option: int  # its row of M, or NONE
    machine: int
    rank: int  # operations are taken up in this order
    taken: int
    setup_start: int
    setup_end: int
    start: int
    end: int
    left: int
    joins: bool  # the batch of the operation before it on its machine


class Plan(NamedTuple):
    """A schedule that the twin has run."""

    cost: int
    timing: Table


def blank_timing(problem: Problem) -> Table:
    timing = blank_table(TimingRow, len(problem.P))
    timing["option"] = timing["machine"] = NONE
    return timing


def cost_of(problem: Problem, timing: Table) -> int:
    completion, orders, weights = timing["end"][problem.last_operations], problem.jobs, problem.weights
    if problem.has_lots:
        counts = problem.stands_for_order
        completion, orders = problem.over_order(np.maximum, completion)[counts], orders[counts]
    completion = np.maximum(completion, orders["done_at"])
    cost = orders["weight"] @ np.maximum(0, completion - orders["due"])
    cost += weights.span * completion.max() + orders["finish"] @ completion
    if len(problem.previous):
        start, machine = problem.previous.T
        cost += weights.shift * np.abs(timing["start"] - start)[machine != NONE].sum()
        cost += weights.move * (timing["machine"] != machine)[machine != NONE].sum()
    return int(cost) + WAITING_COST * (problem.no_wait and _some_job_waits(problem, timing))


def _some_job_waits(problem: Problem, timing: Table) -> bool:
    """Or may do so, for all that is known of the calendars."""
    arrival = timing["end"][problem.P["previous"]] + problem.P["transport"]
    waits = (timing["start"] > arrival)[problem.P["previous"] != NONE]
    return bool(waits.any() or timing["end"].max() > problem.known_until)


def to_schedule(shop: Shop, jobs: Sequence[Job], timing: Table) -> Schedule:
    """For a problem that has all the steps that each of `jobs` has still to do."""
    names = list(shop.machine)
    steps = [(job.id, step, own) for job in jobs for step, own in enumerate(job.operations, 1) if step > job.steps_done]
    rows, tasks, setups, batches = timing.tolist(), [], [], 0
    for row in timing["rank"].argsort().tolist():
        job, step, (stage, _, family, _) = steps[row]
        _, machine, _, taken, setup_start, setup_end, start, end, left, joins = rows[row]
        in_batch = shop.stage[stage].batch > 1
        batches += in_batch and not joins  # the twin takes up the jobs of a batch one right after the other
        tasks.append(Task(job, stage, names[machine], taken, start, end, left, step, True, batches * in_batch))
        if setup_end > setup_start:
            setups.append(Setup(job, stage, names[machine], setup_start, setup_end, family=family))
    return Schedule(tasks, setups)
