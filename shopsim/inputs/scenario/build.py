"""From a validated scenario file to domain values."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from shopsim.domain.demand import Demand, Product, Step
from shopsim.domain.faults import Faults
from shopsim.domain.job import Operation
from shopsim.domain.scenario import Amendment, Arrivals, Cancellation, ListedJob, Outage, Scenario, ScriptedEvent
from shopsim.domain.shop import Shop
from shopsim.inputs.scenario import schema
from shopsim.inputs.scenario.distribution_schema import distribution
from shopsim.inputs.scenario.stages import build_stages


def build_scenario(spec: schema.ScenarioSpec, default_name: str, booked: Sequence[ListedJob]) -> Scenario:
    """`booked` holds the order book's jobs; one without a route takes its product's."""
    shop = Shop(spec.name or default_name, build_stages(spec), spec.scale, spec.flow == "no-wait")
    products = {p.name: Product(p.name, p.share, tuple(_steps(p, shop)), p.shuffle) for p in spec.products}
    written = [(job, 0) for job in (spec.jobs if isinstance(spec.jobs, list) else ())]
    written += [(e.rush, shop.scale.ticks(e.at)) for e in spec.events if isinstance(e, schema.RushSpec)]
    jobs = [_routed(job, products) for job in booked]
    jobs += [_job(job, shop, products, announced) for job, announced in written]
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


def _steps(spec: schema.ProductSpec | schema.JobSpec, shop: Shop) -> Iterator[Step]:
    """From `route`, or from `times` in the order of the stages."""
    if spec.route:
        written = [(step.stage, step.time) for step in spec.route]
    else:
        times = spec.times or {}
        written = [(stage, times[stage]) for stage in shop.stage if stage in times]
    for stage, time in written:
        if isinstance(time, schema.ByMachine):
            eligible = [machine.name for machine in shop.stage[stage].machines if machine.name in time.by_machine]
            yield Step(stage, {name: distribution(time.by_machine[name]) for name in eligible})
        else:
            yield Step(stage, distribution(time))


def _settled(step: Step, shop: Shop) -> Step | Operation:
    """A step with constant times needs no draw."""
    times = step.time
    if not isinstance(times, dict):
        times = {machine.name: step.time for machine in shop.stage[step.stage].machines}  # type: ignore[misc]
    if any(time.family != "constant" for time in times.values()):
        return step
    return Operation(step.stage, {name: shop.scale.ticks(time.parameters[0]) for name, time in times.items()})


def _job(spec: schema.JobSpec, shop: Shop, products: Mapping[str, Product], announced: int) -> ListedJob:
    ticks = shop.scale.ticks
    route = tuple(_settled(step, shop) for step in _steps(spec, shop))
    due = None if spec.due is None else ticks(spec.due)
    release = max(announced, ticks(spec.release))
    job = _routed(ListedJob(spec.id, route, release, due, spec.weight, spec.product or "", announced), products)
    return job if spec.shuffle is None else job._replace(shuffle=spec.shuffle)


def _routed(job: ListedJob, products: Mapping[str, Product]) -> ListedJob:
    """A job without a route takes its product's, shuffled if that is."""
    if job.route:
        return job
    product = products[job.product]
    return job._replace(route=product.route, shuffle=product.shuffle)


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
