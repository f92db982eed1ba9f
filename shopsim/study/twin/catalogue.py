"""What all replications of a scenario share: the shop's tables, and the routes that a job may have."""

from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from shopsim.domain.demand import Step
from shopsim.domain.inspection import Inspection
from shopsim.domain.job import Job, Operation
from shopsim.domain.scenario import ListedJob, Scenario
from shopsim.planning.arrays import NEVER, NONE, Ints, ints, table
from shopsim.planning.build import ProblemBuilder, order_numbers
from shopsim.planning.situation import Situation
from shopsim.plant.draws import Draws, named
from shopsim.plant.passes import draw_operations
from shopsim.study.twin.suitability import may_deadlock


class SourceRow(NamedTuple):
    """A listed job, or a product. Only the first two fields apply to a product."""

    shuffle: bool
    steps_done: int
    announced: int
    release: int
    due: int  # NEVER for none
    weight: float
    quantity: float


class StepRow(NamedTuple):
    random: int  # its place in `Catalogue.random_steps`; NONE if its times are always those of the catalogue
    again: int  # the row that rework repeats in its place
    rework: float
    scrap: float
    back: int
    inspected: bool


class Catalogue:
    """`problem` has a job for each source: the listed ones in the order of announcement, and then the products.

    Behind those is one for each step that rework would repeat in full, though a part of it was done before the run.
    """

    def __init__(self, scenario: Scenario, closures: int) -> None:
        self.shop = shop = scenario.shop
        self.listed = sorted(scenario.jobs, key=attrgetter("announced"))
        products = shop.demand.products if shop.demand and scenario.arrivals else ()
        sources = [*self.listed, *(ListedJob("", own.route, product=own.name, shuffle=own.shuffle) for own in products)]
        self.keys = named(job.id for job in self.listed)
        self.places = {job.id: place for place, job in enumerate(self.listed)}
        self.first_lot = order_numbers(job.order for job in self.listed)  # by listed job, that of its order
        self.has_lots = any(job.lot_of for job in self.listed)
        self.running = ints([place for place, job in enumerate(self.listed) if job.running])
        self.sources = table(SourceRow, map(_source_row, sources))

        whole = {number: job.whole_step for number, job in enumerate(sources) if job.whole_step and not job.shuffle}
        sources += [sources[number]._replace(id="", route=(step,), after=()) for number, step in whole.items()]
        self._random: dict[int, tuple[int, Step]] = {}
        self._operations: dict[tuple[int, float], Operation] = {}
        self._jobs = [Job(own.id, self._route(own), product=own.product, after=own.after) for own in sources]
        self._builder = ProblemBuilder(shop)
        self._may_deadlock = may_deadlock(scenario)
        self.steps = table(StepRow, self._step_rows(sources))
        self.random_steps = [step for _, step in self._random.values()]
        self.list_closures(closures)

        begun = [self.problem.jobs["first"][number] + sources[number].steps_done for number in whole]
        self.steps["again"][ints(begun)] = self.problem.jobs["first"][len(self.sources) :]
        self.visits = visit_numbers(self.problem.P["job"], self.problem.P["stage"], len(shop.stages))
        self.transport = ints([[to.transport.get(origin, 0) for to in shop.stages] for origin in shop.stage])

    def list_closures(self, count: int) -> None:
        """Build `problem`, with so many of each calendar."""
        mounted = {name: machine.set_up_for for name, machine in self.shop.machine.items()}
        situation = Situation(mounted=mounted, may_deadlock=self._may_deadlock)
        self.problem = self._builder.build_for_twin(self._jobs, situation, count)
        self.problem.stages["interchangeable"] &= self._never_differ()

    def _route(self, source: ListedJob) -> tuple[Operation, ...]:
        """Random times are drawn only to have some."""
        quantity = source.quantity or 1
        for step in source.route:
            if isinstance(step, Step) and (id(step), quantity) not in self._operations:
                drawn = draw_operations(Draws(0), self.shop, step, "", named([""]), np.array([quantity], np.float64))
                self._operations[id(step), quantity] = drawn[0]
        return tuple(self._operations[id(step), quantity] if isinstance(step, Step) else step for step in source.route)

    def _step_rows(self, sources: list[ListedJob]) -> Iterator[StepRow]:
        steps = ((step, bool(source.id)) for source in sources for step in source.route)
        for row, (step, is_listed) in enumerate(steps):
            random = NONE
            if isinstance(step, Step) and not (self._is_constant(step) and (is_listed or not step.per_piece)):
                random = self._random.setdefault(id(step), (len(self._random), step))[0]
            rework, scrap, back = step.inspection or Inspection()
            yield StepRow(random, row, rework, scrap, back, bool(step.inspection))

    def _is_constant(self, step: Step) -> bool:
        return all(time.family == "constant" for machine in self.shop.eligible(step) for time in step.on(machine))

    def _never_differ(self) -> list[bool]:
        """By stage. Times that are drawn by machine may differ next time, and the order of machines settles ties."""
        uneven = {step.stage for step in self.random_steps if step.machines}
        machines = {stage.name: [machine.name for machine in stage.machines] for stage in self.shop.stages}
        uneven |= {own.stage for job in self._jobs for own in job.operations if list(own.times) != machines[own.stage]}
        return [name not in uneven for name in self.shop.stage]


def visit_numbers(job: Ints, stage: Ints, stages: int) -> Ints:
    """By operation, a number for its visit: its stage, plus `stages` for each time that its job has been there."""
    codes = job * stages + stage
    order, earlier = codes.argsort(kind="stable"), np.zeros(len(codes), np.int64)
    earlier[order] = np.arange(len(codes)) - codes[order].searchsorted(codes[order])
    return stage + stages * earlier


def _source_row(job: ListedJob) -> SourceRow:
    due = NEVER if job.due is None else job.due
    return SourceRow(job.shuffle, job.steps_done, job.announced, job.release, due, job.weight, job.quantity or 1)
