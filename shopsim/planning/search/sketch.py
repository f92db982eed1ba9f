"""Sketches: schedules as the search takes them in, with an order and machines but no times."""

import heapq
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from shopsim.planning.arrays import Ints, Table, ints
from shopsim.planning.problem import Problem

# A negative pin leaves the choice of machine to the decoder. At EARLIEST it takes the one that finishes first.
# For each step below, the time that the operation takes there counts once more, which spares capacity on
# machines that are slow or need a setup. At a stage with batches the pin also says whether the operation joins an open
# one: down to EARLIEST only if that delays nobody, at THRIFTY if it gains more than the others lose, and below always.
EARLIEST, THRIFTY, VERY_THRIFTY = -1, -2, -4


class Sketch(NamedTuple):
    """Both arrays are by operation."""

    key: Ints  # machines serve the least first. It never falls along a route
    pin: Ints  # a row of M, or one of the three values above


def sketch_of(problem: Problem, timing: Table, keep_machines: bool, whole_jobs: bool = False) -> Sketch:
    """With `whole_jobs`, and in any no-wait shop, all operations of a job get one key."""
    pin = timing["option"].copy() if keep_machines else np.full(len(timing), THRIFTY)
    if whole_jobs or problem.no_wait:
        return Sketch(job_ranks(problem, timing)[problem.P["job"]], pin)
    if not problem.has_buffers and not problem.weights.move:  # the decoder's own choice is never worse there
        pin[problem.stages["identical"][problem.P["stage"]]] = EARLIEST
    if keep_machines:
        pin[timing["joins"]] = VERY_THRIFTY
    return Sketch(timing["rank"].copy(), pin)


def parts_first(problem: Problem, key: Ints) -> Ints:
    """A sketch's key, raised where an assembly would come before the last operation of one of its parts."""
    if not len(problem.links):
        return key
    key, last = np.unique(key, return_inverse=True)[1] * len(problem.jobs), problem.last_operations
    for assembly in problem.assemblies():
        own = key[problem.jobs["first"][assembly] : problem.jobs["end"][assembly]]
        own[:] = np.maximum(own, key[last[problem.parts_of(assembly)]].max() + 1)
    return key


def job_ranks(problem: Problem, timing: Table) -> Ints:
    """Each job's place in one order that agrees with every machine's, as far as the jobs' overtaking allows."""
    in_order = timing["rank"].argsort()
    sequences: dict[int, list[int]] = defaultdict(list)
    for machine, job in zip(timing["machine"][in_order].tolist(), problem.P["job"][in_order].tolist(), strict=True):
        sequences[machine].append(job)
    followers: dict[int, list[int]] = defaultdict(list)
    awaits = [0] * len(problem.jobs)
    for before, after in (pair for jobs in sequences.values() for pair in pairwise(jobs) if pair[0] != pair[1]):
        followers[before].append(after)
        awaits[after] += 1
    ends = timing["end"][problem.last_operations].tolist()
    heap = [(count > 0, ends[job], job) for job, count in enumerate(awaits)]
    heapq.heapify(heap)
    order: dict[int, None] = {}
    while heap:
        if (job := heapq.heappop(heap)[2]) not in order:
            order[job] = None
            for follower in followers[job]:
                awaits[follower] -= 1
                if not awaits[follower]:
                    heapq.heappush(heap, (False, ends[follower], follower))
    return ints(list(order)).argsort()


def job_orderings(problem: Problem) -> list[np.ndarray]:
    """The classic ways to order jobs for the problem's objective, each as a key per job, in ticks.

    A lot goes by the work of its whole order, which keeps the lots together.
    """
    times, first = problem.shortest(), problem.jobs["first"]
    work, release = problem.over_order(np.add, np.add.reduceat(times, first)), problem.jobs["release"]
    due, weight, work_after = _inherited(problem, work)
    keys = [release, release + work]
    if problem.weights.span:
        steps = (problem.jobs["end"] - first)[problem.P["job"]]
        progress = problem.sum_before(np.ones_like(times)) / np.maximum(1, steps - 1)
        slope = np.add.reduceat(times * (1 - 2 * progress), first)  # Palmer's: long late operations go first
        keys += [release + slope, release - work - work_after]
    if weight.any():
        latest = np.where(weight > 0, due, max(due.max(), release.max()) + work.sum())
        keys += [np.maximum(latest - work, release), release + work * weight.mean() / np.maximum(weight, 1e-3)]
        keys += [np.maximum(latest, release)] if problem.has_lots else []
    return keys


def _inherited(problem: Problem, work: Ints) -> tuple[Ints, Ints, Ints]:
    """By job, the due date and weight that a part has from its assemblies, and their work that follows it."""
    due, weight, work_after = problem.jobs["due"].copy(), problem.jobs["weight"].copy(), np.zeros_like(work)
    for assembly in reversed(problem.assemblies()):
        parts = problem.parts_of(assembly)
        work_after[parts] = np.maximum(work_after[parts], work[assembly] + work_after[assembly])
        if weight[assembly]:
            needed = due[assembly] - work[assembly]
            due[parts] = np.where(weight[parts] > 0, np.minimum(due[parts], needed), needed)
            weight[parts] = np.maximum(weight[parts], weight[assembly])
    return due, weight, work_after


def usual_pins(problem: Problem) -> tuple[int, ...]:
    return (EARLIEST,) if problem.stages["identical"].all() else (THRIFTY, VERY_THRIFTY)
