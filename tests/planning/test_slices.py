"""Excerpts of a problem, and solving a long one slice by slice."""

import random

import numpy as np
import pytest

from shopsim import solve
from shopsim.planning.excerpt import excerpt
from shopsim.planning.rounds.slices import suits_slices
from shopsim.planning.twin.sequences import time_plan
from tests.planning.test_critical_path import any_shop, first_plan
from tests.shops import shop, static_problem


@pytest.mark.parametrize("seed", range(60))
def test_the_rest_of_a_plan_keeps_its_times_as_an_excerpt(seed):
    _, problem = static_problem(any_shop(seed))
    timing = first_plan(problem).timing
    done = problem.committed() | (timing["taken"] < random.Random(seed).choice(timing["taken"]))
    part = excerpt(problem, timing, done, np.arange(len(problem.jobs)))
    assert part.operations.tolist() == np.flatnonzero(~done).tolist()
    if len(part.operations):
        rest = timing[part.operations]
        rest["option"] = part.options.searchsorted(rest["option"])
        assert time_plan(part.problem, rest).timing["end"].tolist() == rest["end"].tolist()


def pairs(count, objective):
    """Every 20 ticks a long job comes, and a tick later a short one that is urgent. No rule waits for that."""
    jobs = {f"L{n}": {"S": 10, "release": 20 * n, "due": 20 * n + 11} for n in range(count)}
    jobs |= {f"U{n}": {"S": 1, "release": 20 * n + 1, "due": 20 * n + 2} for n in range(count)}
    return shop({"S": 1}, jobs, objective=objective)


@pytest.mark.parametrize(("objective", "each"), [("weighted-tardiness", 1), ("flow-time", 1 + 12)])
def test_every_slice_is_improved(objective, each):
    """With the short job first, the long one ends 12 ticks after its release, which is one too late."""
    document = pairs(70, objective)
    _, problem = static_problem(document)
    assert suits_slices(problem, first_plan(problem))
    assert solve(document, time_limit=2, workers=2).objective == 70 * each


def test_a_makespan_or_a_few_jobs_are_not_sliced():
    for document in (pairs(70, "makespan"), pairs(50, "flow-time")):
        _, problem = static_problem(document)
        assert not suits_slices(problem, first_plan(problem))
