"""From a shop, its jobs and its situation to the planner's tables."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from shopsim.domain.calendar import Timetable
from shopsim.domain.errors import InputError
from shopsim.domain.job import Job
from shopsim.domain.shop import Objective, Shop
from shopsim.planning.arrays import NEVER, NONE, Ints, Table, ints, stacked, table
from shopsim.planning.closures import Closures, closures_for_plan, list_closures
from shopsim.planning.problem import (
    UNLIMITED,
    BegunRow,
    CentreRow,
    FrozenRow,
    JobRow,
    MachineRow,
    Problem,
    StageRow,
    Weights,
)
from shopsim.planning.situation import Situation
from shopsim.planning.tuples import build_tuple_sets

_MOST_OPTIONS = 20_000_000


def weight_scale(jobs: Sequence[Job]) -> int:
    """The power of ten, up to a million, that makes all weights whole."""
    weights = {job.weight for job in jobs}
    whole = (10**k for k in range(6) if all(abs(w * 10**k - round(w * 10**k)) < 1e-7 for w in weights))
    return next(whole, 10**6)


class ProblemBuilder:
    """Keeps what all problems of one shop share. Jobs keep their order, and machines and stages the shop's."""

    def __init__(self, shop: Shop, timetables: Mapping[str, Timetable] | None = None) -> None:
        self.shop = shop
        self._timetables = shop.timetables() if timetables is None else timetables
        self._centres = [shop.centre_of[stage.name] for stage in shop.stage_of.values()]  # by machine
        self._members = np.argsort(self._centres, kind="stable")
        self._centre_table = table(CentreRow, pairwise(accumulate(np.bincount(self._centres).tolist(), initial=0)))
        self._sets_up = any(stage.setup for stage in shop.stages)
        self._stream_products = [product.name for product in shop.demand.products] if shop.demand else []
        self._setup_matrix = lru_cache(16)(self._setup_times)

    def build(self, jobs: Sequence[Job], objective: Objective, situation: Situation) -> Problem:
        """A problem to solve. There must be a job, and each has only the operations that the problem covers."""
        options = sum([len(operation.times) for job in jobs for operation in job.operations])
        if options > _MOST_OPTIONS:
            raise InputError(f"{options:,} pairs of operation and machine are too many to plan at once")
        problem = self._tables(jobs, situation, None)
        if objective == "weighted-tardiness":
            scale = weight_scale(jobs)
            problem.jobs["weight"] = [0 if job.due is None else int(job.weight * scale + 1e-6) for job in jobs]
        reach = problem.horizon() + np.abs(problem.jobs["due"]).max()
        if float(reach) * (float(problem.jobs["weight"].sum()) + len(jobs)) > 2.0**52:
            raise InputError("times and weights are too large to plan exactly; use a coarser resolution")
        weights = Weights(finish=int(objective == "flow-time"), span=int(objective == "makespan"))
        return problem.without_roomy_buffers()._replace(weights=weights)

    def build_for_twin(self, jobs: Sequence[Job], situation: Situation, closures: int | None = None) -> Problem:
        """A problem that is only to be run, and so has no costs. `closures` is how many of each calendar to list."""
        listed = None if closures is None else list_closures(self._timetables, situation.now, NEVER, closures)
        return self._tables(jobs, situation, listed)

    def _tables(self, jobs: Sequence[Job], situation: Situation, closures: Closures | None) -> Problem:
        P, M = build_tuple_sets(self.shop, (job.operations for job in jobs))
        spans = list(pairwise(accumulate((len(job.operations) for job in jobs), initial=0)))
        first_row = {job.id: first for job, (first, _) in zip(jobs, spans, strict=True)}
        products = self._products(jobs, situation)
        setup = self._setup_matrix(tuple(products))
        closures = closures or self._closures(jobs, situation, int(setup.max(initial=0)))
        job_rows = (
            (*span, job.release, job.due or 0, 0, products.get(job.product, 0), job.id in situation.parked)
            for job, span in zip(jobs, spans, strict=True)
        )
        return Problem(
            P=P,
            M=M,
            jobs=table(JobRow, job_rows),
            stages=self._stages(P, M, situation),
            centres=self._centre_table,
            machines=self._machines(situation, products, closures),
            members=self._members,
            setup=setup,
            closed=closures.closed,
            known_until=closures.known_until,
            no_wait=self.shop.no_wait,
            may_deadlock=situation.may_deadlock,
            now=situation.now,
            begun=table(BegunRow, ((first_row[begun.job], *begun[1:]) for begun in situation.begun)),
            frozen=self._frozen(jobs, situation, P, first_row),
            weights=Weights(),
            previous=np.zeros((0, 2), np.int64),
        )

    def _products(self, jobs: Sequence[Job], situation: Situation) -> dict[str, int]:
        """Their numbers, as far as setups need them. Those of random orders are the same in every problem."""
        if not self._sets_up:
            return {}
        present = {job.product for job in jobs} | {name for name in situation.mounted.values() if name is not None}
        return {name: number for number, name in enumerate(dict.fromkeys([*self._stream_products, *sorted(present)]))}

    def _setup_times(self, products: tuple[str, ...]) -> Ints:
        times = [[[stage.setup_time(old, new) for new in products] for old in products] for stage in self.shop.stages]
        return ints(times).reshape(len(self.shop.stages), len(products), len(products))

    def _closures(self, jobs: Sequence[Job], situation: Situation, setup: int) -> Closures:
        free = [situation.free.get(name, situation.now) for name in self.shop.machine]
        waits = [*(own.arrival for own in situation.begun), *(own.not_before for own in situation.frozen)]
        begin = max([*free, *(job.release for job in jobs), *waits])
        return closures_for_plan(self.shop, self._timetables, jobs, min(free), begin, setup)

    def _stages(self, P: Table, M: Table, situation: Situation) -> Table:
        shop, rows = self.shop, []
        sizes = ints([len(stage.machines) for stage in shop.stages])
        uneven = np.zeros(len(sizes), np.bool_)  # some operation cares which of the stage's machines it gets
        uneven[P["stage"][P["end_option"] - P["first_option"] < sizes[P["stage"]]]] = True
        slower = M["time"] != M["time"][P["first_option"][M["operation"]]]
        uneven[P["stage"][M["operation"][slower]]] = True
        for stage, cares in zip(shop.stages, uneven.tolist(), strict=True):
            places = shop.places(stage.name)
            places = UNLIMITED if places is None else places - situation.places_taken.get(stage.name, 0)
            special = any(own.calendar or len(shop.stages_of[own.name]) > 1 for own in stage.machines)
            rows.append((shop.centre_of[stage.name], places, bool(stage.setup), not (cares or special or stage.setup)))
        return table(StageRow, rows)

    def _machines(self, situation: Situation, products: Mapping[str, int], closures: Closures) -> Table:
        rows = []
        for (name, machine), centre in zip(self.shop.machine.items(), self._centres, strict=True):
            mounted = situation.mounted.get(name)
            state = situation.free.get(name, situation.now), NONE if mounted is None else products.get(mounted, NONE)
            rows.append((centre, machine.restarts, *closures.rows.get(name, (0, 0)), *state))
        return table(MachineRow, rows)

    def _frozen(self, jobs: Sequence[Job], situation: Situation, P: Table, first_row: Mapping[str, int]) -> Table:
        operations, rows = {job.id: job.operations for job in jobs} if situation.frozen else {}, []
        for job, index, machine, not_before in situation.frozen:
            option = P["first_option"][first_row[job] + index] + list(operations[job][index].times).index(machine)
            rows.append((option, not_before))
        return table(FrozenRow, rows)


def with_more_jobs(problem: Problem, more: Problem) -> Problem:
    """The jobs of another problem of the same shop, added behind. They must not have begun."""
    P, M, jobs = stacked(problem.P, more.P), stacked(problem.M, more.M), stacked(problem.jobs, more.jobs)
    operations, options = len(problem.P), len(problem.M)
    added = P[operations:]
    added["job"] += len(problem.jobs)
    for column in ("previous", "following"):
        added[column] += operations * (added[column] != NONE)
    for column in ("first_option", "end_option"):
        added[column] += options
    M["operation"][options:] += operations
    for column in ("first", "end"):
        jobs[column][len(problem.jobs) :] += operations
    stages = problem.stages.copy()
    stages["identical"] &= more.stages["identical"]
    return problem._replace(P=P, M=M, jobs=jobs, stages=stages)
