"""The Python side of the compiled search: starts, temperatures, and schedules in and out."""

import heapq
from collections import defaultdict
from itertools import pairwise, product

import numpy as np

from shopsim.planning.annealing import Walk, anneal, evaluate
from shopsim.planning.by_job import serve_jobs
from shopsim.planning.by_stage import serve_stage
from shopsim.planning.kernel import NEVER, Floats, Ints, stream
from shopsim.planning.problem import THRIFTY, Encoding, Plan, Problem, Timing, blank_timing


class Search:
    """One annealer on one problem, which must have at least one job."""

    def __init__(self, problem: Problem, *seed: int) -> None:
        self.problem = problem
        n, s, m = problem.jobs, problem.stages, len(problem.free)
        rows = 1 if problem.blocking else s
        current, trial, best = (Encoding(np.zeros((rows, n), np.int64), np.full((s, n), -1)) for _ in range(3))
        self._walk = Walk(
            current,
            trial,
            best,
            ready=np.tile(problem.release, (s + 1, 1)),
            trial_ready=np.tile(problem.release, (s + 1, 1)),
            changes=np.zeros(s, np.int64),
            trial_changes=np.zeros(s, np.int64),
            free=np.zeros(m, np.int64),
            mounted=np.zeros(m, np.int64),
            slots=np.zeros((s, max(0, problem.places.max())), np.int64),
            timing=blank_timing(problem),
            best_cost=np.array([2 * NEVER]),
            guide=np.array([1.2 * problem.span_weight]),
            random=stream(*seed),
        )
        weight = problem.tardy_weight.mean() + problem.finish_weight + 0.2 * problem.span_weight
        # About what it costs to put a job off by one operation: the scale of all temperatures.
        self._unit = max(1e-3, float(weight * problem.shortest()[problem.visits].mean()))

    @property
    def best_cost(self) -> int:
        return int(self._walk.best_cost[0])

    def start_from(self, encoding: Encoding) -> None:
        self._load(encoding)
        self.run(0, 1, 1)

    def start_from_best(self) -> None:
        self.start_from(self._walk.best)

    def run(self, moves: int, hot: float, cold: float, enough: int = -1) -> None:
        """Try moves at temperatures that fall from `hot` to `cold`, in units of a typical delay's cost."""
        anneal(self.problem, self._walk, moves, hot * self._unit, cold * self._unit, enough)

    def best(self) -> Plan:
        return self.decode(self._walk.best)

    def decode(self, encoding: Encoding) -> Plan:
        self._load(encoding)
        cost = evaluate(self.problem, self._walk, 0, -1, -1, True)
        self._load(self._walk.current)
        return Plan(cost, Timing(*(array.copy() for array in self._walk.timing)))

    def retimed(self, timing: Timing) -> Plan:
        """The same machines and orders with everything as early as it can be."""
        return self.decode(encode(self.problem, timing, keep_machines=True))

    def each_alone(self) -> Timing:
        """For a shop with blocking: each job's earliest route, as if there were no other job."""
        walk = self._walk
        for order in np.arange(self.problem.jobs)[:, None]:
            serve_jobs(
                self.problem,
                order,
                walk.trial.pin,
                walk.trial_ready[-1],
                walk.free,
                walk.mounted,
                walk.slots,
                walk.timing,
            )
        return walk.timing

    def by_priority(self, key: Ints | Floats, patience: float, habit: int) -> Encoding:
        """Jobs enter in the order of `key` (n,). Later stages go by arrival time + patience x key."""
        problem, walk = self.problem, self._walk
        pin = np.full_like(walk.trial.pin, habit)
        if problem.blocking:
            return Encoding(furthest_first(problem, key)[None], pin)
        order, ready = np.empty_like(walk.trial.order), problem.release
        for stage in range(problem.stages):
            order[stage] = np.lexsort((key, ready + patience * key if stage else key))
            done = np.empty_like(ready)
            serve_stage(
                problem, stage, order[stage], pin[stage], ready, done, walk.free, walk.mounted, walk.timing, False
            )
            ready = done
        return Encoding(order, pin)

    def _load(self, encoding: Encoding) -> None:
        self._walk.trial.order[:] = encoding.order
        self._walk.trial.pin[:] = encoding.pin


def furthest_first(problem: Problem, key: Ints | Floats) -> Ints:
    """A job order in which nobody needs a machine that a later job still holds."""
    return np.lexsort((key, -problem.visits.argmax(axis=1)))


def starting_points(search: Search) -> list[Encoding]:
    """Constructive schedules from the classic orderings."""
    problem = search.problem
    times = problem.shortest()
    work, release = times.sum(axis=1), problem.release
    keys: list[Ints | Floats] = [release, release + work]
    if problem.span_weight:
        slope = times @ np.linspace(1, -1, problem.stages)
        keys += [release + slope, release - work]
    if problem.tardy_weight.any():
        latest = np.where(problem.tardy_weight > 0, problem.due, max(problem.due.max(), release.max()) + work.sum())
        share = problem.tardy_weight.mean() / np.maximum(problem.tardy_weight, 1e-3)
        keys += [np.maximum(latest - work, release), release + work * share]
    patiences, habits = (0,) if problem.blocking else (0, 1), (-1,) if problem.alike.all() else (THRIFTY, -4)
    return [search.by_priority(*choice) for choice in product(keys, patiences, habits)]


def encode(problem: Problem, timing: Timing, keep_machines: bool) -> Encoding:
    pin = timing.machine.T.copy()
    if not keep_machines:
        pin.fill(THRIFTY)
    if problem.blocking:
        return Encoding(_job_order(problem, timing)[None], pin)
    pin[problem.alike & (problem.move_weight == 0)] = -1  # the decoder's own choice is never worse there
    return Encoding(np.array([timing.sequence(stage) for stage in range(problem.stages)]), pin)


def _job_order(problem: Problem, timing: Timing) -> Ints:
    """One order that agrees with every machine's, as far as the jobs' overtaking allows."""
    lanes: dict[int, list[int]] = defaultdict(list)
    for job, machine in enumerate(problem.holds.tolist()):
        if machine >= 0:
            lanes[machine].append(job)
    for stage in range(problem.stages):
        machines = timing.machine[:, stage].tolist()
        for job in timing.sequence(stage).tolist():
            if machines[job] >= 0:
                lanes[machines[job]].append(job)
    followers: dict[int, list[int]] = defaultdict(list)
    awaits = [0] * problem.jobs
    for lane in lanes.values():
        for before, after in pairwise(lane):
            followers[before].append(after)
            awaits[after] += 1
    ends = np.where(problem.visits, timing.end, 0).max(axis=1).tolist()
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
    return np.array(list(order), dtype=np.int64)
