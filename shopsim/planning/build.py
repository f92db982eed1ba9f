"""From a shop, its jobs and its situation to the planner's tables."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from shopsim.domain.calendar import Timetable
from shopsim.domain.errors import InputError
from shopsim.domain.job import Job
from shopsim.domain.shop import Objective, Shop
from shopsim.planning.arrays import NEVER, NONE, Ints, Table, blank_table, ints, stacked, table
from shopsim.planning.closures import Closures, all_timetables, closures_for_plan, list_closures
from shopsim.planning.lots import link_lots
from shopsim.planning.problem import (
    UNLIMITED,
    BegunRow,
    CentreRow,
    CrewRow,
    FrozenRow,
    InspectionRow,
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
        self._timetables = all_timetables(shop, shop.timetables() if timetables is None else timetables)
        self._crews = {name: number for number, name in enumerate(shop.crews_at_work)}
        self._centres = [shop.centre_of[stage.name] for stage in shop.stage_of.values()]  # by machine
        self._members = np.argsort(self._centres, kind="stable")
        self._centre_table = table(CentreRow, pairwise(accumulate(np.bincount(self._centres).tolist(), initial=0)))
        self._sets_up = any(stage.setup for stage in shop.stages)
        products = shop.demand.products if shop.demand else ()
        self._stream_families = [step.family or product.name for product in products for step in product.route]
        self._listed: dict[int, tuple[int, int, Closures]] = {}  # by their count, with when they hold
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
        if problem.has_lots:
            problem = problem.without_orders() if objective == "makespan" else _with_terms_of_first_lots(problem)
        reach = problem.horizon() + np.abs(problem.jobs["due"]).max()
        if float(reach) * (float(problem.jobs["weight"].sum()) + len(jobs)) > 2.0**52:
            raise InputError("times and weights are too large to plan exactly; use a coarser resolution")
        problem.jobs["finish"] = objective == "flow-time"
        weights = Weights(span=int(objective == "makespan"))
        return problem.without_roomy_buffers()._replace(weights=weights)

    def build_for_twin(self, jobs: Sequence[Job], situation: Situation, closures: int | None = None) -> Problem:
        """A problem that is only to be run, and so has no costs. `closures` is how many of each calendar to list."""
        return self._tables(jobs, situation, None if closures is None else self._next_closures(situation.now, closures))

    def _next_closures(self, now: int, count: int) -> Closures:
        """They are listed anew once one is over."""
        since, until, listed = self._listed.get(count, (0, 0, None))
        if listed is None or not since <= now < until:
            listed = list_closures(self._timetables, now, NEVER, count)
            self._listed[count] = now, int(listed.closed[:, 1].min(initial=NEVER)), listed
        return listed

    def with_inspections(self, problem: Problem, jobs: Sequence[Job]) -> Problem:
        """For a twin that draws rework and scrap. The jobs must have all the steps that rework may go back to."""
        operations = [operation for job in jobs for operation in job.operations]
        if not any(operation.inspection for operation in operations):
            return problem
        inspections = no_inspections(len(operations))
        for row, (stage, _, _, own) in enumerate(operations):
            if own:
                transport = self.shop.stage[operations[row - own.back].stage].transport.get(stage, 0)
                inspections[row] = own.rework, own.scrap, row - own.back if own.rework else NONE, transport
        return problem._replace(inspections=inspections)

    def _tables(self, jobs: Sequence[Job], situation: Situation, closures: Closures | None) -> Problem:
        P, M = build_tuple_sets(self.shop, (job.operations for job in jobs))
        spans = list(pairwise(accumulate((len(job.operations) for job in jobs), initial=0)))
        first_row = {job.id: first for job, (first, _) in zip(jobs, spans, strict=True)}
        families = self._families(jobs, situation)
        if families:
            P["family"] = [families[own.family or job.product] for job in jobs for own in job.operations]
        setup = self._setup_matrix(tuple(families) if self._sets_up else ())
        closures = closures or self._closures(jobs, situation, int(setup.max(initial=0)))
        links, link_spans = _links(jobs, situation)
        behind, parked, unsplit = situation.behind, situation.parked, (NONE, NONE, 0, 0)
        job_rows = (
            (first + behind.get(job.id, 0), end, job.release, job.due or 0, 0, job.id in parked, *linked, *unsplit)
            for job, (first, end), linked in zip(jobs, spans, link_spans, strict=True)
        )
        job_table = table(JobRow, job_rows)
        if any(job.lot_of for job in jobs):
            link_lots(job_table, order_numbers(job.order for job in jobs))
        begun = {own.job: first_row[own.job] + behind.get(own.job, 0) for own in situation.begun}
        placed = [begun[job.id] for job in jobs if job.id in begun and not _may_repeat_steps(job)]
        return Problem(
            P=P,
            M=M,
            jobs=job_table,
            stages=self._stages(P, M, situation, placed),
            centres=self._centre_table,
            machines=self._machines(situation, families, closures),
            members=self._members,
            setup=setup,
            closed=closures.closed,
            known_until=closures.known_until,
            outages=self._outages(situation),
            no_wait=self.shop.no_wait,
            may_deadlock=situation.may_deadlock,
            now=situation.now,
            begun=table(BegunRow, ((begun[own.job], *own[1:]) for own in situation.begun)),
            frozen=self._frozen(jobs, situation, P, first_row),
            weights=Weights(),
            previous=np.zeros((0, 2), np.int64),
            crews=self._crew_table(closures),
            crewed_hours=self._crewed_hours(closures),
            links=links,
            inspections=no_inspections(0),
        )

    def _families(self, jobs: Sequence[Job], situation: Situation) -> dict[str, int]:
        """Their numbers, if setups or batches need them. Those of random orders are the same in every problem."""
        if not (self._sets_up or self.shop.has_batches):
            return {}
        present = {operation.family or job.product for job in jobs for operation in job.operations}
        present |= {name for name in situation.mounted.values() if name is not None}
        return {name: number for number, name in enumerate(dict.fromkeys([*self._stream_families, *sorted(present)]))}

    def _setup_times(self, families: tuple[str, ...]) -> Ints:
        times = [[[stage.setup_time(old, new) for new in families] for old in families] for stage in self.shop.stages]
        return ints(times).reshape(len(self.shop.stages), len(families), len(families))

    def _closures(self, jobs: Sequence[Job], situation: Situation, setup: int) -> Closures:
        free = [situation.free.get(name, situation.now) for name in self.shop.machine]
        waits = [*(own.arrival for own in situation.begun), *(own.not_before for own in situation.frozen)]
        begin = max([*free, *(job.release for job in jobs), *waits])
        return closures_for_plan(self.shop, self._timetables, jobs, min(free), begin, setup)

    def _stages(self, P: Table, M: Table, situation: Situation, placed: Sequence[int]) -> Table:
        """`placed` are the rows of P that have their machine for good. A plan must keep to it; a rule has no say."""
        shop, rows = self.shop, []
        sizes = ints([len(stage.machines) for stage in shop.stages])
        cares = P["end_option"] - P["first_option"] < sizes[P["stage"]]  # which of its stage's machines it gets
        cares[M["operation"][M["time"] != M["time"][P["first_option"][M["operation"]]]]] = True
        uneven_in_plans = set(P["stage"][cares].tolist())
        cares[ints(placed)] = False
        uneven_in_choices = set(P["stage"][cares].tolist())
        for number, stage in enumerate(shop.stages):
            places = shop.places(stage.name)
            places = UNLIMITED if places is None else places - situation.places_taken.get(stage.name, 0)
            shared = any(len(shop.stages_of[own.name]) > 1 for own in stage.machines)
            calendars = {own.calendar for own in stage.machines}
            alike = len(calendars) == 1 and not (shared or stage.setup or stage.batch > 1)
            always_open = calendars == {None} and ("", stage.crew) not in self._timetables
            identical = alike and always_open and number not in uneven_in_plans
            kind = bool(stage.setup), identical, alike and number not in uneven_in_choices, stage.batch
            rows.append((shop.centre_of[stage.name], places, *kind, self._crews.get(stage.crew, NONE), stage.attended))
        return table(StageRow, rows)

    def _crew_table(self, closures: Closures) -> Table:
        """People beyond the number of machines would never work."""
        sizes = (min(self.shop.crew[name].size, len(self.shop.machine)) for name in self._crews)
        hours = (closures.rows.get(("", name), (0, 0)) for name in self._crews)
        return table(CrewRow, ((size, *rows) for size, rows in zip(sizes, hours, strict=True)))

    def _crewed_hours(self, closures: Closures) -> Ints:
        rows = [closures.rows.get((machine, crew), (0, 0)) for machine in self.shop.machine for crew in self._crews]
        return ints(rows).reshape(len(self.shop.machine), len(self._crews), 2)

    def _machines(self, situation: Situation, families: Mapping[str, int], closures: Closures) -> Table:
        rows = []
        for (name, machine), centre in zip(self.shop.machine.items(), self._centres, strict=True):
            mounted = situation.mounted.get(name)
            state = situation.free.get(name, situation.now), NONE if mounted is None else families.get(mounted, NONE)
            rows.append((centre, machine.restarts, *closures.rows.get((name, ""), (0, 0)), *state))
        return table(MachineRow, rows)

    def _outages(self, situation: Situation) -> Ints:
        outages = np.full((len(self.shop.machine), max(map(len, situation.outages.values()), default=0), 2), NEVER)
        for number, name in enumerate(self.shop.machine if situation.outages else ()):
            for row, (start, end) in enumerate(situation.outages.get(name, ())):
                outages[number, row] = start, end - start
        return outages

    def _frozen(self, jobs: Sequence[Job], situation: Situation, P: Table, first_row: Mapping[str, int]) -> Table:
        operations, rows = {job.id: job.operations for job in jobs} if situation.frozen else {}, []
        last_batch: dict[str, Hashable] = {}
        for job, index, machine, not_before, batch in situation.frozen:
            option = P["first_option"][first_row[job] + index] + list(operations[job][index].times).index(machine)
            rows.append((option, not_before, bool(batch) and batch == last_batch.get(machine)))
            last_batch[machine] = batch
        return table(FrozenRow, rows)


def order_numbers(orders: Iterable[str]) -> Ints:
    """For each of these ids, the place at which it first occurs."""
    firsts: dict[str, int] = {}
    return ints([firsts.setdefault(order, place) for place, order in enumerate(orders)])


def _with_terms_of_first_lots(problem: Problem) -> Problem:
    """Should an amendment have reached one lot alone, the first one's due date and weight are the order's."""
    for column in ("due", "weight"):
        problem.jobs[column] = problem.jobs[column][problem.orders]
    return problem


def _may_repeat_steps(job: Job) -> bool:
    return any(operation.inspection for operation in job.operations)


def _links(jobs: Sequence[Job], situation: Situation) -> tuple[Ints, list[tuple[int, int, int]]]:
    """`Problem.links`, and each job's place in it. An assembly that is dispatched already counts as released."""
    if not any(job.after for job in jobs):
        return ints([]), [(0, 0, 0)] * len(jobs)
    number, dispatched = {job.id: index for index, job in enumerate(jobs)}, {own.job for own in situation.frozen}
    parts = [[number[name] for name in job.after if name in number and job.id not in dispatched] for job in jobs]
    assemblies: list[list[int]] = [[] for _ in jobs]
    for assembly, own in enumerate(parts):
        for part in own:
            assemblies[part].append(assembly)
    links, spans = list[int](), []
    for before, after in zip(parts, assemblies, strict=True):
        spans.append((len(links), len(links) + len(before), len(links) + len(before) + len(after)))
        links += before + after
    return ints(links), spans


def no_inspections(operations: int) -> Table:
    inspections = blank_table(InspectionRow, operations)
    inspections["target"] = NONE
    return inspections


def with_more_jobs(problem: Problem, more: Problem) -> Problem:
    """The jobs of another problem of the same shop, added behind. They must have no progress, parts or lots."""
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
    for column in ("identical", "interchangeable"):
        stages[column] &= more.stages[column]
    inspections = problem.inspections
    if len(inspections) or len(more.inspections):
        inspections = stacked(
            *(own.inspections if len(own.inspections) else no_inspections(len(own.P)) for own in (problem, more))
        )
        targets = inspections["target"][operations:]
        targets += operations * (targets != NONE)
    return problem._replace(P=P, M=M, jobs=jobs, stages=stages, inspections=inspections)
