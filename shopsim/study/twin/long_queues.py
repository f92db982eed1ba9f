"""Which work centres of a large order book get a tree of their queue, and the bounds of a rule's priorities in it."""

import math

import numpy as np

from shopsim.planning.arrays import NEVER, NONE, Floats, Ints
from shopsim.planning.problem import Problem
from shopsim.planning.twin.built_in import ATC, ATCS, EDD, SPT, WSPT, BuiltIn
from shopsim.planning.twin.priority import TwinRule
from shopsim.planning.twin.queue_trees import NO_TREES, QueueTrees, leaf_values, make_trees

FEWEST_AT_ONCE = 300  # jobs that are released together; with fewer it is as quick to rank them all


def queue_trees(problem: Problem, rule: TwinRule, due: Ints, amended: Ints) -> QueueTrees:
    """`due` is by job, and the `amended` jobs get other terms during the run."""
    built_in, job = rule.built_in, problem.P["job"]
    if built_in is None or problem.may_deadlock or not _has_bounds(built_in):
        return NO_TREES
    if np.unique(problem.jobs["release"], return_counts=True)[1].max() < FEWEST_AT_ONCE:
        return NO_TREES
    base, latest_start = _bounds(problem, built_in, due)
    base[np.isin(job, amended)] = -math.inf  # so they are always ranked
    # Only where the open machine suits every job, and a job goes alone.
    stages, centres = problem.stages, problem.centres
    has_one_machine = (centres["end"] - centres["first"] == 1)[stages["centre"]]
    unsuited = stages["centre"][~(stages["interchangeable"] | has_one_machine) | (stages["batch"] > 1)]
    centre_of = np.where(np.isin(stages["centre"], unsuited), NONE, stages["centre"])[problem.P["stage"]]
    return make_trees(leaf_values(job, base, latest_start, built_in.terms["time"]), centre_of, len(centres))


def _has_bounds(rule: BuiltIn) -> bool:
    """ATC adds up mean times. The trees do so in another order, which must not change the last bit."""
    if rule.options["kind"][0] in (ATC, ATCS):
        return len(rule.hours.turns) <= 1 and not (rule.terms["time"] * 1024 % 1).any()
    return rule.options["kind"][0] in (SPT, WSPT, EDD)


def _bounds(problem: Problem, rule: BuiltIn, due_of_job: Ints) -> tuple[Floats, Floats]:
    """By operation, the two terms of a bound that is never above `built_in_priority`."""
    kind, lead, job = rule.options["kind"][0], rule.options["lead"][0], problem.P["job"]
    time, weight, due = rule.terms["shortest"], np.maximum(rule.weight[job], 1e-9), due_of_job[job]
    no_slack = np.full(len(job), -math.inf)
    if kind == EDD:
        return np.minimum(due, 1e18), no_slack
    if kind in (SPT, WSPT):
        return time / (weight if kind == WSPT else 1.0), no_slack
    ratios, which = np.unique(np.maximum(time, 0.5) / weight, return_inverse=True)
    base = np.array([math.log(ratio) for ratio in ratios.tolist()])[which]  # NumPy's could differ in the last bit
    latest_start = due - time - lead * rule.terms["work_after"] - 1  # a tick sooner covers any rounding
    is_lot = problem.jobs["first_lot"][job] != NONE  # the other lots take from its slack
    return base + 1e9 * (due == NEVER), np.where(is_lot | (due == NEVER), no_slack, latest_start)
