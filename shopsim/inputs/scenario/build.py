"""From a validated scenario file to domain values."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from shopsim.domain.demand import Demand, Product, Step
from shopsim.domain.faults import Faults
from shopsim.domain.job import Operation
from shopsim.domain.scenario import Amendment, Arrivals, Cancellation, ListedJob, Outage, Scenario, ScriptedEvent
from shopsim.domain.shop import Breakdowns, Machine, Shop, Stage
from shopsim.inputs.scenario import schema
from shopsim.inputs.scenario.calendars import build_calendar
from shopsim.inputs.scenario.distribution_schema import distribution
from shopsim.inputs.scenario.references import numbered_machines


def build_scenario(spec: schema.ScenarioSpec, default_name: str, booked: Sequence[ListedJob]) -> Scenario:
    """`booked` holds the order book's jobs; one without a route takes its product's."""
    stages = tuple(_stage(spec, index) for index in range(len(spec.stages)))
    shop = Shop(spec.name or default_name, stages, spec.scale, spec.flow == "no-wait")
    products = {p.name: Product(p.name, p.share, tuple(_steps(p.times, shop))) for p in spec.products}
    jobs = [*booked, *(_job(job, shop, 0) for job in (spec.jobs if isinstance(spec.jobs, list) else ()))]
    jobs += [_job(e.rush, shop, shop.scale.ticks(e.at)) for e in spec.events if isinstance(e, schema.RushSpec)]
    jobs = [job if job.route else job._replace(route=products[job.product].route) for job in jobs]
    script = tuple(_script(spec, shop))
    random = spec.arrivals if spec.arrivals and spec.arrivals.count else None
    demand = _demand(random, tuple(products.values()), shop) if random else None
    arrivals = Arrivals(random.count, random.prefix) if random else None
    has_due_dates = (demand and demand.due_factor) or any(
        item.due is not None for item in (*jobs, *script) if isinstance(item, ListedJob | Amendment)
    )
    shop = replace(
        shop, demand=demand, objective=spec.objective or ("weighted-tardiness" if has_due_dates else "makespan")
    )
    faults = Faults(**dict(spec.faults or {}))
    return Scenario(shop, tuple(products.values()), arrivals, tuple(jobs), script, faults, spec.endless)


def _stage(scenario: schema.ScenarioSpec, index: int) -> Stage:
    spec, scale = scenario.stages[index], scenario.scale
    listed = numbered_machines(spec.name, spec.machines) if isinstance(spec.machines, int) else spec.machines
    machines = []
    for item in listed:
        own = schema.MachineSpec.model_construct(name=item) if isinstance(item, str) else item
        failing = own.breakdowns or spec.breakdowns
        breakdowns = None
        if failing and failing.between is not None and failing.repair is not None:
            breakdowns = Breakdowns(distribution(failing.between), distribution(failing.repair), failing.clock)
        calendar = build_calendar([scenario.calendar, spec.calendar, own.calendar], scale)
        machines.append(Machine(own.name, breakdowns, bool(failing and failing.work == "restart"), calendar))

    setup: int | dict[str, dict[str, int]]
    if isinstance(spec.setup, dict):
        setup = {old: {new: scale.ticks(t) for new, t in row.items()} for old, row in spec.setup.items()}
    else:
        setup = scale.ticks(spec.setup)
    ways = spec.transport
    if not isinstance(ways, dict):
        ways = {earlier.name: ways for earlier in scenario.stages[:index]}
    transport = {origin: ticks for origin, time in ways.items() if (ticks := scale.ticks(time))}
    return Stage(spec.name, tuple(machines), spec.noise.cv if spec.noise else 0, setup, spec.buffer, transport)


def _steps(times: dict[str, schema.StageTime], shop: Shop) -> Iterator[Step]:
    for stage in shop.stages:
        time = times.get(stage.name)
        if isinstance(time, schema.ByMachine):
            eligible = [machine.name for machine in stage.machines if machine.name in time.by_machine]
            yield Step(stage.name, {name: distribution(time.by_machine[name]) for name in eligible})
        elif time is not None:
            yield Step(stage.name, distribution(time))


def _settled(step: Step, shop: Shop) -> Step | Operation:
    """A step with constant times needs no draw."""
    times = step.time
    if not isinstance(times, dict):
        times = {machine.name: step.time for machine in shop.stage[step.stage].machines}  # type: ignore[misc]
    if any(time.family != "constant" for time in times.values()):
        return step
    return Operation(step.stage, {name: shop.scale.ticks(time.parameters[0]) for name, time in times.items()})


def _job(spec: schema.JobSpec, shop: Shop, announced: int) -> ListedJob:
    ticks = shop.scale.ticks
    route = tuple(_settled(step, shop) for step in _steps(spec.times or {}, shop))
    due = None if spec.due is None else ticks(spec.due)
    release = max(announced, ticks(spec.release))
    return ListedJob(spec.id, route, release, due, spec.weight, spec.product or "", announced)


def _demand(spec: schema.ArrivalsSpec, products: tuple[Product, ...], shop: Shop) -> Demand:
    due_factor = None if spec.due_factor is None else distribution(spec.due_factor)
    between, weight = distribution(spec.between), distribution(spec.weight)
    return Demand(products, between, weight, due_factor, shop.scale.ticks(spec.notice))


def _script(spec: schema.ScenarioSpec, shop: Shop) -> Iterator[ScriptedEvent]:
    ticks = shop.scale.ticks
    for event in spec.events:
        if isinstance(event, schema.OutageSpec):
            yield Outage(ticks(event.at), event.machine, max(1, ticks(event.down_for)))
        elif isinstance(event, schema.CancelSpec):
            yield Cancellation(ticks(event.at), event.cancel)
        elif isinstance(event, schema.AmendSpec):
            due = None if event.due is None else ticks(event.due)
            yield Amendment(ticks(event.at), event.job, due, event.weight)
