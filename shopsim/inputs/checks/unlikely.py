"""Values that are allowed, but more often a slip than meant."""

from collections.abc import Iterable, Iterator
from statistics import median
from typing import Any

from shopsim.domain.demand import Step
from shopsim.domain.job import Operation
from shopsim.domain.scenario import ListedOrder, Scenario
from shopsim.inputs.doubts import likewise, quoted
from shopsim.inputs.names import loose
from shopsim.inputs.scenario.distribution_schema import distribution
from shopsim.inputs.scenario.schema import ScenarioSpec
from shopsim.inputs.scenario.stages import listed_machines
from shopsim.inputs.scenario.tree import Location, Problem

_HIGHEST_CV = 3
_FAR_YEARS = 5
_FEW_TICKS = 5
_OUTLIER = 1000  # times the median operation
_LONG_DAYS = 30  # an outlier takes this long at least


def in_settings(spec: ScenarioSpec, root: dict[str, Any]) -> Iterator[Problem]:
    yield from _spreads(root, ())
    yield from _breakdowns(spec)
    if spec.arrivals and spec.arrivals.due_factor is not None and distribution(spec.arrivals.due_factor).mean < 1:
        yield ("arrivals", "due_factor"), "is below 1 on average, so most orders are due before their work can be done"


def in_orders(scenario: Scenario) -> Iterator[str]:
    orders = [order for order in scenario.orders if not order.progress.left_out]
    yield from _alike_names(scenario, orders)
    yield from _dates(scenario, orders)
    times = [min(step.times.values()) for job in scenario.jobs for step in job.route if isinstance(step, Operation)]
    yield from _outliers(scenario, orders, times)
    yield from _blurred_products(scenario)
    if min(times, default=0) <= _FEW_TICKS or len(times) < sum(len(job.route) for job in scenario.jobs):
        yield from _blurred_orders(scenario, orders)


def _spreads(node: Any, at: Location) -> Iterator[Problem]:
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(value, dict | list):
            yield from _spreads(value, (*at, key))
        elif key == "cv" and (at[-1:] == ("noise",) or "dist" in node) and _is_high(value):
            scatter = f"a standard deviation of {value} times the mean"
            yield (*at, key), f"is {value}, which is {scatter}; for {value}%, write {float(value) / 100:g}"


def _is_high(cv: str | None) -> bool:
    return cv is not None and "%" not in cv and float(cv) > _HIGHEST_CV


def _breakdowns(spec: ScenarioSpec) -> Iterator[Problem]:
    for index, stage in enumerate(spec.stages):
        machines = ((("machines", place), own.breakdowns) for place, own in enumerate(listed_machines(stage)))
        for at, failing in (((), stage.breakdowns), *machines):
            if failing and failing.between is not None and failing.repair is not None:
                between, repair = distribution(failing.between).mean, distribution(failing.repair).mean
                if repair > between:
                    cause = f"take {repair:g} to repair, but come after only {between:g}; are the two in one unit?"
                    yield ("stages", index, *at, "breakdowns"), cause


def _alike_names(scenario: Scenario, orders: list[ListedOrder]) -> Iterator[str]:
    products = [*((own.name, "") for own in scenario.products), *((own.product, own.place) for own in orders)]
    sets_up = any(stage.setup for stage in scenario.shop.stages)
    yield from _alike(products, "products", ", with a setup between them" if sets_up else "")
    routes = [*((own.route, "") for own in scenario.products), *((own.route, own.place) for own in orders)]
    families = [(step.family, place) for route, place in routes for step in route if step.family]
    yield from _alike([*families, *((own.family, own.place) for own in orders if own.family)], "families", "")
    yield from _alike(((order.id, order.place) for order in orders), "orders", "")


def _alike(named: Iterable[tuple[str, str]], what: str, effect: str) -> Iterator[str]:
    """`named` has names and their places, if any."""
    spellings: dict[str, dict[str, str]] = {}
    for name, place in dict(reversed(list(named))).items():
        spellings.setdefault(loose(name), {})[name] = place
    groups = [dict(reversed(group.items())) for group in reversed(spellings.values()) if len(group) > 1]
    if groups:
        place = next((f"{place}: " for place in list(groups[0].values())[1:] if place), "")
        cause = f"{quoted(groups[0])} differ only in letter case or spacing{likewise(len(groups))}"
        yield f"{place}{cause}; they are read as different {what}{effect}"


def _dates(scenario: Scenario, orders: list[ListedOrder]) -> Iterator[str]:
    scale = scenario.shop.scale
    far = scale.ticks(_FAR_YEARS * 365 * 24 * scale.hour)
    dated = [(order, order.due) for order in orders if order.due is not None]
    findings = {
        "is due before the start, so it is late in any case": [own for own, due in dated if due < 0],
        "is due before its release, so it is late in any case": [own for own, due in dated if 0 <= due < own.release],
        f"is due more than {_FAR_YEARS} years after the start": [own for own, due in dated if due > far],
        f"is released more than {_FAR_YEARS} years after the start": [own for own in orders if own.release > far],
    }
    for cause, found in findings.items():
        if found:
            yield f'{found[0].place}: job "{found[0].id}" {cause}{likewise(len(found))}'


def _outliers(scenario: Scenario, orders: list[ListedOrder], times: list[int]) -> Iterator[str]:
    """An order number or a date in a column of times shows as an operation of months. `times` are all operations'."""
    scale = scenario.shop.scale
    usual = median([time for time in times if time] or [0])
    limit = min(max(_OUTLIER * usual, scale.ticks(_LONG_DAYS * 24 * scale.hour)), scale.ticks(365 * 24 * scale.hour))
    if max(times, default=0) <= limit:
        return
    found = [
        (job, step)
        for job in scenario.jobs
        for step in job.route
        if isinstance(step, Operation) and min(step.times.values()) > limit
    ]
    job, step = found[0]
    place = next(order.place for order in orders if order.id == job.order)
    days = scale.units(min(step.times.values())) / scale.hour / 24
    yield f'{place}: job "{job.order}" takes {days:,.0f} days at {step.stage}{likewise(len(found))}; is the unit right?'


def _blurred_products(scenario: Scenario) -> Iterator[str]:
    tick = scenario.shop.scale.resolution
    for product in scenario.products:
        blurred = (step.stage for step in product.route if not step.per_piece and _is_blurred(step, 1, tick))
        for stage in dict.fromkeys(blurred):
            yield f"the resolution {tick:g} is too coarse for the time of {product.name} at {stage}"


def _blurred_orders(scenario: Scenario, orders: list[ListedOrder]) -> Iterator[str]:
    tick = scenario.shop.scale.resolution
    by_the_piece = {own.name: [step for step in own.route if step.per_piece] for own in scenario.products}
    found = [
        (order, step)
        for order in orders
        for step in order.route or by_the_piece[order.product]
        if _is_blurred(step, order.lot or order.quantity or 1, tick)
    ]
    if found:
        order, step = found[0]
        cause = f'the resolution {tick:g} is too coarse for the time of job "{order.id}" at {step.stage}'
        yield f"{order.place}: {cause}{likewise(len(found))}"


def _is_blurred(step: Step, quantity: float, tick: float) -> bool:
    """Whether rounding to ticks changes a mean time by more than 5%."""
    for machine in step.machines or [""]:
        mean = step.mean_on(machine, quantity)
        if 0 < mean < _FEW_TICKS * tick and abs(round(mean / tick) * tick - mean) > 0.05 * mean:
            return True
    return False
