"""What a scenario says, but what can make no difference to a run."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise

from shopsim.domain.calendar import Timetable
from shopsim.domain.demand import Step
from shopsim.domain.errors import suggest
from shopsim.domain.job import Operation
from shopsim.domain.scenario import ListedJob, Scenario, has_due_dates
from shopsim.domain.shop import Crew, Machine, Stage
from shopsim.domain.timescale import TimeScale
from shopsim.inputs import limits
from shopsim.inputs.doubts import likewise, some
from shopsim.inputs.scenario.calendar_schema import CalendarSpec
from shopsim.inputs.scenario.calendars import days_off, hours_on
from shopsim.inputs.scenario.event_schema import AmendSpec, CancelSpec
from shopsim.inputs.scenario.schema import ScenarioSpec, StageSpec
from shopsim.inputs.scenario.stages import listed_machines
from shopsim.inputs.scenario.tree import Location, Problem

_MOST_HELD = 50  # orders that a warning names


class _Use:
    """Where the jobs of a scenario may go. A served plant may be given orders for any product."""

    def __init__(self, scenario: Scenario) -> None:
        self._stages = scenario.shop.stage
        self.families: dict[str, set[str]] = defaultdict(set)  # by stage
        self.on_machine: dict[str, set[str]] = defaultdict(set)  # families
        self.origins: dict[str, set[str]] = defaultdict(set)  # by stage, the stages that jobs come from
        self.visits: dict[tuple[str, str], int] = defaultdict(int)  # by stage and family; many of a random order
        self._anywhere: dict[str, set[str]] = defaultdict(set)  # by stage, families that all its machines can do
        for job in scenario.jobs:
            self._add(job.product, job.route[_first_step(job) :], job.shuffle, 1)
        for product in scenario.products:
            if scenario.endless or (scenario.arrivals and product.share):
                self._add(product.name, product.route, product.shuffle, limits.JOBS)
        for stage, families in self._anywhere.items():
            for machine in self._stages[stage].machines:
                self.on_machine[machine.name] |= families
        self.names = {product.name for product in scenario.products} | {job.product for job in scenario.jobs}
        self.names.update(*self.families.values())  # of all products and families

    def _add(self, product: str, route: Sequence[Step | Operation], shuffle: bool, count: int) -> None:
        for step in route:
            family = step.family or product
            self.families[step.stage].add(family)
            self.visits[step.stage, family] += count
            machines = step.times if isinstance(step, Operation) else step.machines
            if machines is None or len(machines) == len(self._stages[step.stage].machines):
                self._anywhere[step.stage].add(family)
                continue
            for machine in machines:
                self.on_machine[machine].add(family)
        pairs = ((one, other) for one in route for other in route if one is not other) if shuffle else pairwise(route)
        for before, after in pairs:
            self.origins[after.stage].add(before.stage)
        for index, step in enumerate(route):
            if step.inspection and step.inspection.rework:
                self.origins[route[index - step.inspection.back].stage].add(step.stage)


def _first_step(job: ListedJob) -> int:
    """The index of the earliest that it may still do."""
    first = job.steps_done
    for index, step in reversed(list(enumerate(job.route))) if first else ():
        if index >= first and step.inspection:
            first = min(first, index - step.inspection.back)
    return first


def in_settings(spec: ScenarioSpec, scenario: Scenario) -> Iterator[Problem]:
    use = _Use(scenario)
    if not use.families:
        if not scenario.endless and (scenario.orders or isinstance(spec.jobs, list)):  # an empty book has said so
            yield ("jobs",), "has no order that is still to be made, and there are no arrivals, so the shop is empty"
        return
    if idle := [index for index, stage in enumerate(spec.stages) if stage.name not in use.families]:
        others = f", and likewise {some([spec.stages[index].name for index in idle[1:]])}" if idle[1:] else ""
        yield ("stages", idle[0]), f"is on no job's route, so it does nothing{others}"
    for index, (own, stage) in enumerate(zip(spec.stages, scenario.shop.stages, strict=True)):
        at = "stages", index
        if stage.name not in use.families:
            continue
        yield from _machines(at, own, scenario, use)
        yield from _setup(at, stage, scenario, use)
        yield from _between_stages(at, own, stage, scenario, use)
        yield from _crew_and_batch(at, stage, use)
    for index, crew in enumerate(scenario.shop.crews):
        if crew.name not in scenario.shop.crews_at_work:
            yield ("crews", index), f"is needed at no stage, so it does nothing; give a stage crew: {crew.name}"
    yield from _calendars(spec, scenario)
    yield from _orders(spec, scenario)


def in_orders(scenario: Scenario) -> Iterator[str]:
    """Orders on hold, quantities that no time depends on, and times per piece without a quantity."""
    if held := [order for order in scenario.orders if order.progress.held]:
        yield f"{held[0].place}: on hold, and not planned: {some([order.id for order in held], _MOST_HELD)}"
    routes = {product.name: product.route for product in scenario.products}
    idle, missing = [], []
    for order in (order for order in scenario.orders if not order.progress.left_out):
        by_the_piece = any(step.per_piece for step in order.route or routes[order.product])
        if by_the_piece and order.quantity is None:
            missing.append(order)
        elif not by_the_piece and order.quantity not in (None, 1):
            idle.append(order)
    if idle:
        cause = (
            f'no time of job "{idle[0].id}" depends on its quantity of {idle[0].quantity:,.12g}{likewise(len(idle))}'
        )
        yield f"{idle[0].place}: {cause}; give its steps a per_piece"
    if missing:
        cause = (
            f'job "{missing[0].id}" has times per piece, but no quantity, so it is one piece{likewise(len(missing))}'
        )
        yield f"{missing[0].place}: {cause}"


def _machines(at: Location, spec: StageSpec, scenario: Scenario, use: _Use) -> Iterator[Problem]:
    shop, names = scenario.shop, [machine.name for machine in listed_machines(spec)]
    if unused := [name for name in names if not use.on_machine[name]]:
        model = next((name for name in reversed(names) if name not in unused), "ANOTHER")
        remedy = f"give it times, or write {{name: {unused[0]}, like: {model}}}"
        yield (*at, "machines"), f"has {some(unused)}, which no job can use; {remedy}"
    for position, own in enumerate(listed_machines(spec)):
        place, mounted = (*at, "machines", position, "set_up_for"), shop.machine[own.name].set_up_for
        if own.set_up_for is None:
            continue
        if not any(stage.setup for stage in shop.stages_of[own.name]):
            yield place, f"has no effect, as {spec.name} has no setup"
        elif mounted != own.set_up_for:
            yield place, f'has no effect, as {own.name} is running a job of "{mounted}"'
        elif mounted not in use.names:
            hint = suggest(own.set_up_for, sorted(use.names - {""}))
            yield place, f'"{mounted}" is no product or family here, so every job differs from it; {hint}'


def _setup(at: Location, stage: Stage, scenario: Scenario, use: _Use) -> Iterator[Problem]:
    if not stage.setup:
        return
    coming = use.families[stage.name]
    for machine in stage.machines:
        own = use.on_machine[machine.name]
        before = own | ({machine.set_up_for} if machine.set_up_for is not None else set())
        if any(stage.setup_time(old, new) for old in before for new in own & coming):
            return
    if coming == {""}:
        yield (*at, "setup"), "never applies, as its jobs name no product or family; a setup is a change of these"
    else:
        yield (*at, "setup"), "never applies, as no machine there gets two products with a setup between them"


def _crew_and_batch(at: Location, stage: Stage, use: _Use) -> Iterator[Problem]:
    if stage.crew and not (stage.attended or stage.setup):
        yield (*at, "crew"), f"has no effect, as it is only for setups, and {stage.name} has none"
    if stage.batch > 1 and all(use.visits[stage.name, family] == 1 for family in use.families[stage.name]):
        yield (*at, "batch"), "has no effect, as no two jobs there are of one family; give their steps the same family"


def _between_stages(at: Location, spec: StageSpec, stage: Stage, scenario: Scenario, use: _Use) -> Iterator[Problem]:
    origins = use.origins[stage.name]
    if stage.buffer is not None and scenario.shop.no_wait:
        yield (*at, "buffer"), "has no effect in a no-wait shop"
    elif stage.buffer is not None and not origins:
        yield (*at, "buffer"), "has no effect: jobs only begin here, and need no place before their first operation"
    if isinstance(spec.transport, dict):
        for origin in (origin for origin in stage.transport if origin not in origins):
            yield (*at, "transport", origin), f"has no effect, as no job comes here from {origin}"
    elif stage.transport and origins.isdisjoint(stage.transport):
        yield (*at, "transport"), "has no effect, as no job comes here from another stage"


def _calendars(spec: ScenarioSpec, scenario: Scenario) -> Iterator[Problem]:
    shop = scenario.shop
    yield from _calendar(("calendar",), spec.calendar, [*shop.machine.values(), *shop.crews], shop.scale)
    for index, (written, crew) in enumerate(zip(spec.crews, shop.crews, strict=True)):
        yield from _calendar(("crews", index, "calendar"), written.calendar, [crew], shop.scale)
    for index, (own, stage) in enumerate(zip(spec.stages, shop.stages, strict=True)):
        yield from _calendar(("stages", index, "calendar"), own.calendar, stage.machines, shop.scale)
        for position, machine in enumerate(listed_machines(own)):
            at = "stages", index, "machines", position, "calendar"
            yield from _calendar(at, machine.calendar, [shop.machine[machine.name]], shop.scale)


def _calendar(
    at: Location, spec: CalendarSpec | None, keepers: Iterable[Machine | Crew], scale: TimeScale
) -> Iterator[Problem]:
    if spec is None:
        return
    if spec.holidays and all(days_off(holiday, scale)[1] <= 0 for holiday in spec.holidays):
        yield (*at, "holidays"), "all lie before the start, so they have no effect"
    usual = [Timetable([replace(own, extra=())], scale) for own in {keeper.calendar for keeper in keepers} if own]
    days = [days_off(holiday, scale) for holiday in spec.holidays]
    for index, shift in enumerate(spec.extra_shifts):
        since, until = hours_on(shift.date, shift, scale)
        closed = [*days, *(span for own in usual for span in islice(own.closures(max(0, since)), 1))]
        if until <= 0:
            yield (*at, "extra_shifts", index), "lies before the start, so it has no effect"
        elif not any(start < until and end > since for start, end in closed):
            yield (*at, "extra_shifts", index), "has no effect, as those are working hours anyway"


def _orders(spec: ScenarioSpec, scenario: Scenario) -> Iterator[Problem]:
    left_out = {order.id: order.progress for order in scenario.orders if order.progress.left_out}
    for index, event in enumerate(spec.events):
        name = event.cancel if isinstance(event, CancelSpec) else event.job if isinstance(event, AmendSpec) else None
        if name in left_out:
            state = "on hold" if left_out[name].held else "finished before the start"
            yield ("events", index), f"has no effect, as {name} is {state}"
    shop, demand = scenario.shop, scenario.shop.demand
    if not any(stage.setup or stage.batch > 1 for stage in shop.stages):
        routes = [*(own.route for own in scenario.products), *(own.route for own in scenario.orders)]
        if any(order.family for order in scenario.orders) or any(step.family for route in routes for step in route):
            yield ("stages",), "have neither setups nor batches, so the families of the steps have no effect"
    dated = has_due_dates(demand, scenario.jobs, scenario.script)
    if spec.objective == "weighted-tardiness" and not dated and not scenario.endless:
        yield ("objective",), "is weighted-tardiness, but no order has a due date, so every schedule is as good"
    by_the_piece = demand and any(step.per_piece for own in demand.products if own.share for step in own.route)
    if demand and demand.quantity and not by_the_piece:
        yield ("arrivals", "quantity"), "has no effect, as no time depends on it; give the steps a per_piece"
    elif demand and by_the_piece and not demand.quantity:
        yield ("arrivals",), "have no quantity, so each order is one piece"
