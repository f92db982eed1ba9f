"""A few figures of an order book that a planner can hold against the floor."""

from collections import Counter
from typing import NamedTuple

from shopsim.domain.demand import OPERATION
from shopsim.domain.scenario import Scenario
from shopsim.inputs.capacity.work import mean_ticks


class CentreWork(NamedTuple):
    stage: str
    machines: int
    operations: int
    hours: float


class RouteStep(NamedTuple):
    operation: str  # its number in the table, or else its position
    stage: str
    hours: float


class Preview(NamedTuple):
    """Of the work that is still to do, each operation on its fastest machine."""

    orders: int
    overdue: int  # at the start
    on_hold: int
    finished: int
    centres: list[CentreWork]
    order: str  # one with the longest route
    quantity: float | None
    route: list[RouteStep]


def preview(scenario: Scenario) -> Preview:
    shop = scenario.shop
    operations, hours, routes = Counter[str](), dict.fromkeys(shop.stage, 0.0), {}
    for job in scenario.jobs:
        ticks = [min(mean_ticks(step, job.quantity or 1, shop).values()) for step in job.route]
        routes[job.id] = [shop.scale.units(time) / shop.scale.hour for time in ticks]
        for step, time in list(zip(job.route, routes[job.id], strict=True))[job.steps_done :]:
            operations[step.stage] += 1
            hours[step.stage] += time
    centres = [CentreWork(name, len(shop.stage[name].machines), operations[name], hours[name]) for name in hours]
    planned = [order for order in scenario.orders if not order.progress.left_out]
    overdue = sum(order.due is not None and order.due <= 0 for order in planned)
    held = sum(order.progress.held for order in scenario.orders)
    counts = len(planned), overdue, held, len(scenario.orders) - len(planned) - held
    if not scenario.jobs:
        return Preview(*counts, centres, "", None, [])
    job = max(scenario.jobs, key=lambda job: (not job.steps_done and not job.running, len(job.route)))
    order = next(order for order in planned if order.id == job.order)
    steps = order.route or next(product.route for product in scenario.products if product.name == order.product)
    route = [
        RouteStep(dict(step.kept or ()).get(OPERATION, str(position)), step.stage, time)
        for position, (step, time) in enumerate(zip(steps, routes[job.id], strict=True), 1)
    ]
    return Preview(*counts, centres, job.id, job.quantity, route[job.steps_done :])
