"""From a validated scenario file and its tables to domain values."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from shopsim.domain.demand import Demand, Product, Step, Time
from shopsim.domain.distributions import Distribution
from shopsim.domain.faults import Faults
from shopsim.domain.scenario import (
    Amendment,
    Arrivals,
    Cancellation,
    ListedJob,
    ListedOrder,
    Outage,
    Progress,
    Scenario,
    ScriptedEvent,
    has_due_dates,
)
from shopsim.domain.shop import Shop
from shopsim.domain.timescale import TimeScale
from shopsim.inputs.equipment import Equipment
from shopsim.inputs.scenario.assemblies import with_holds, with_parts
from shopsim.inputs.scenario.distribution_schema import Random, distribution
from shopsim.inputs.scenario.event_schema import AmendSpec, CancelSpec, OutageSpec, RushSpec
from shopsim.inputs.scenario.jobs import build_jobs, with_family
from shopsim.inputs.scenario.order_schema import ArrivalsSpec, ByMachine, JobSpec, ProductSpec, StepSpec
from shopsim.inputs.scenario.schema import ScenarioSpec
from shopsim.inputs.scenario.signals import build_signal, build_tag
from shopsim.inputs.scenario.stages import build_crews, build_stages
from shopsim.inputs.scenario.tree import Location


def build_products(
    specs: Sequence[ProductSpec], routings: Mapping[str, tuple[Step, ...]], equipment: Equipment
) -> dict[str, Product]:
    """Those of the scenario file, and then the others of the routings."""
    products = {}
    for spec in specs:
        route = with_family(_route(spec, equipment) or routings.get(spec.name, ()), spec.family or "")
        products[spec.name] = Product(spec.name, spec.share, route, spec.shuffle)
    return products | {name: Product(name, 1, route) for name, route in routings.items() if name not in products}


def written_orders(spec: ScenarioSpec, equipment: Equipment, place: Callable[[Location], str]) -> list[ListedOrder]:
    """The list under `jobs`, and the rush orders."""
    scale = spec.scale
    listed = enumerate(spec.jobs if isinstance(spec.jobs, list) else ())
    rushed = [(index, event) for index, event in enumerate(spec.events) if isinstance(event, RushSpec)]
    return [
        *(_order(job, place(("jobs", index)), 0, equipment, scale) for index, job in listed),
        *(_order(own.rush, place(("events", index)), scale.ticks(own.at), equipment, scale) for index, own in rushed),
    ]


def build_scenario(
    spec: ScenarioSpec, name: str, equipment: Equipment, products: Mapping[str, Product], orders: Sequence[ListedOrder]
) -> Scenario:
    """Raises InputError for orders that cannot run."""
    orders = with_holds(orders)
    on_machines = (order for order in orders if order.progress.machine and not order.progress.held)
    running = {order.progress.machine: _present_family(order, products) for order in on_machines}
    stages = build_stages(spec, equipment, running)
    shop = Shop(spec.name or name, stages, spec.scale, spec.flow == "no-wait", crews=build_crews(spec))
    jobs = with_parts(build_jobs(orders, products, shop), orders)
    script = tuple(_script(spec, orders, jobs))
    random = spec.arrivals if spec.arrivals and spec.arrivals.count else None
    demand = _demand(random, tuple(products.values()), shop) if random else None
    arrivals = Arrivals(random.count, random.prefix) if random else None
    dated = has_due_dates(demand, jobs, script)
    shop = replace(shop, demand=demand, objective=spec.objective or ("weighted-tardiness" if dated else "makespan"))
    faults = Faults(**dict(spec.faults or {}))
    signals = tuple(build_signal(own, equipment, spec.scale) for own in spec.signals)
    tags = tuple(build_tag(own, equipment) for own in spec.tags)
    return Scenario(
        shop,
        tuple(products.values()),
        arrivals,
        tuple(jobs),
        script,
        faults,
        spec.endless,
        signals,
        tags,
        orders=tuple(orders),
    )


def _present_family(order: ListedOrder, products: Mapping[str, Product]) -> str:
    """Of the step that an order has reached."""
    reached = (order.route or products[order.product].route)[order.progress.steps_done :]
    return (reached and reached[0].family) or order.family or order.product


def _route(spec: ProductSpec | JobSpec, equipment: Equipment) -> tuple[Step, ...]:
    """From `route`, or from `times` in the order of the stages."""
    if spec.route:
        return tuple(_step(step, position, equipment) for position, step in enumerate(spec.route, 1))
    times = spec.times or {}
    return tuple(Step(stage, _time(times[stage], stage, equipment)) for stage in equipment.stages if stage in times)


def _step(spec: StepSpec, position: int, equipment: Equipment) -> Step:
    per_piece = None if spec.per_piece is None else _time(spec.per_piece, spec.stage, equipment)
    time, kept = _time(spec.time or 0, spec.stage, equipment), tuple(spec.keep.items()) or None
    return Step(spec.stage, time, per_piece, kept, spec.family, spec.inspection(position))


def _time(time: Random | ByMachine, stage: str, equipment: Equipment) -> Time:
    if isinstance(time, ByMachine):
        return {machine: distribution(own) for machine, own in equipment.eligible(stage, time.by_machine).items()}
    return distribution(time)


def _order(spec: JobSpec, place: str, announced: int, equipment: Equipment, scale: TimeScale) -> ListedOrder:
    progress = Progress(finished=spec.progress == "done", held=spec.progress == "hold")
    if spec.progress and not isinstance(spec.progress, str):
        left = None if spec.progress.left is None else scale.ticks(spec.progress.left)
        progress = Progress(spec.progress.step - 1, spec.progress.machine or "", left, held=spec.progress.hold)
    return ListedOrder(
        id=spec.id,
        place=place,
        route=_route(spec, equipment),
        release=max(announced, scale.ticks(spec.release)),
        due=None if spec.due is None else scale.ticks(spec.due),
        weight=spec.weight,
        product=spec.product or "",
        announced=announced,
        shuffle=spec.shuffle,
        quantity=spec.quantity,
        lot=spec.lot,
        progress=progress,
        kept=tuple(spec.keep.items()),
        after=tuple(spec.after),
        family=spec.family or "",
    )


def _demand(spec: ArrivalsSpec, products: tuple[Product, ...], shop: Shop) -> Demand:
    def optional(value: Random | None) -> Distribution | None:
        return None if value is None else distribution(value)

    between, weight, notice = distribution(spec.between), distribution(spec.weight), shop.scale.ticks(spec.notice)
    return Demand(products, between, weight, optional(spec.due_factor), notice, optional(spec.quantity))


def _script(spec: ScenarioSpec, orders: Sequence[ListedOrder], jobs: Sequence[ListedJob]) -> Iterator[ScriptedEvent]:
    """What happens to an order happens to each of its lots, and nothing to one that is finished or on hold."""
    ticks = spec.scale.ticks
    lots: dict[str, list[str]] = defaultdict(list, {order.id: [] for order in orders if order.progress.left_out})
    for job in jobs:
        if job.lot_of:
            lots[job.lot_of].append(job.id)
    for event in spec.events:
        if isinstance(event, OutageSpec):
            yield Outage(ticks(event.at), event.machine, max(1, ticks(event.down_for)))
        elif isinstance(event, CancelSpec):
            yield from (Cancellation(ticks(event.at), name) for name in lots.get(event.cancel, [event.cancel]))
        elif isinstance(event, AmendSpec):
            due = None if event.due is None else ticks(event.due)
            yield from (
                Amendment(ticks(event.at), name, due, event.weight) for name in lots.get(event.job, [event.job])
            )
