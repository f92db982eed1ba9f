"""First schedules that the twin makes, by following dispatching rules."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from shopsim.planning.arrays import Floats, Table, blank_table, table
from shopsim.planning.problem import Problem
from shopsim.planning.search.sketch import THRIFTY, Sketch, job_orderings, sketch_of
from shopsim.planning.twin.order_work import NO_LOTS, Lots, lots_of
from shopsim.planning.twin.priority import OperationTerms, RuleWeights, TwinRule
from shopsim.planning.twin.rollout import run_by_rule
from shopsim.planning.twin.state import Twin, make_twin

_SETUP_SCALE = 0.05  # a job passes another to save a setup if its key is worse by up to 20 times that setup
_WAIT = 3  # for a better machine, which leaves capacity for the orders that a window does not know of


def starts_by_rule(problem: Problem) -> Iterator[Sketch]:
    """The order of the rows, and each classic ordering as a priority; with setups, also one that saves them."""
    yield Sketch(np.arange(len(problem.P)), np.full(len(problem.P), THRIFTY))
    twin, operations = make_twin(problem), blank_table(OperationTerms, len(problem.P))
    for key, scale in product(job_orderings(problem), (math.inf, _SETUP_SCALE) if problem.setup.size else (math.inf,)):
        base = key[problem.P["job"][problem.M["operation"]]].astype(np.float64)
        yield from _followed(twin, base, operations, NO_LOTS, RuleWeights(k=math.inf, lead=0, k2=scale, wait=1))


def starts_by_atcs(problem: Problem) -> Iterator[Sketch]:
    """With a range of weights. They take longer than the classic starts, and are much better for tardiness.

    To the twin, a machine that still has committed work is down until then. Jobs must be able to wait for it.
    """
    twin, operations = make_twin(problem), blank_table(OperationTerms, len(problem.P))
    operations["mean_time"] = times = problem.shortest()
    operations["work_after"] = problem.sum_after(times)
    weight = np.maximum(problem.jobs["weight"], 0.5)[problem.P["job"][problem.M["operation"]]]
    base = np.log(np.maximum(problem.M["time"], 0.5) / weight)
    slacks = product((0.5, 1.5, 4), (0.7, 1.3, 2)) if problem.jobs["weight"].any() else [(math.inf, 0)]
    setup_scales = [share * max(1, problem.setup.mean()) for share in (0.3, 1)] if problem.setup.size else [1]
    lots = lots_of(problem) if problem.has_lots else NO_LOTS
    for (k, lead), k2 in product(slacks, setup_scales):
        yield from _followed(twin, base, operations, lots, RuleWeights(k, lead, k2, _WAIT, waits_while_down=True))


def _followed(twin: Twin, base: Floats, operations: Table, lots: Lots, weights: RuleWeights) -> Iterator[Sketch]:
    """The rule's schedule, unless it deadlocks. `k2` is in ticks."""
    problem = twin.problem
    by_stage = np.ones(len(problem.stages)), np.zeros(len(problem.stages))
    rule = TwinRule(table(RuleWeights, [weights]), base, operations, 1.0, *by_stage, np.zeros((0, 2)), lots)
    run_by_rule(twin, rule)
    if not twin.clock["open_jobs"][0]:
        yield sketch_of(problem, twin.timing, keep_machines=True)
