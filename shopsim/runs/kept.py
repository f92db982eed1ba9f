"""Adding to a result's tables the columns that the scenario keeps."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from shopsim.domain.demand import Kept, Step
from shopsim.domain.job import Job
from shopsim.domain.scenario import Scenario
from shopsim.journal.tables import Table


def with_order_columns(table: Table, scenario: Scenario | None) -> Table:
    """For a table with a row per order."""
    kept = {order.id: order.kept for order in scenario.orders if order.kept} if scenario else {}
    if not kept:
        return table
    job, rows = table.columns.index("job"), list(table.rows)
    return _extended(table.columns, rows, [kept.get(row[job], ()) for row in rows])


def with_step_columns(table: Table, jobs: Mapping[str, Job], scenario: Scenario | None) -> Table:
    """For a table with a row per operation: the kept columns of its order, and of its step."""
    if scenario is None:
        return table
    orders = {order.id: order for order in scenario.orders}
    products = {product.name: product for product in scenario.products}

    def of_step(job: Job, step: int) -> Kept:
        order, product = orders.get(job.order), products.get(job.product)
        route = order.route if order and order.route else product.route if product else ()
        return (order.kept if order else ()) + _of_visit(job, step, route)

    routes = (*(order.route for order in scenario.orders), *(product.route for product in scenario.products))
    if not any(order.kept for order in scenario.orders) and not any(step.kept for own in routes for step in own):
        return table
    job, step, rows = table.columns.index("job"), table.columns.index("step"), list(table.rows)
    return _extended(table.columns, rows, [of_step(jobs[row[job]], row[step]) for row in rows])


def _of_visit(job: Job, step: int, route: Sequence[Step]) -> Kept:
    """By the stage and the number of the visit, which also holds for a route that has been shuffled."""
    stage = job.operations[step - 1].stage
    written = [own for own in route if own.stage == stage]
    visit = job.visits(stage).index(step - 1)
    return (written[visit].kept or ()) if visit < len(written) else ()


def _extended(columns: Sequence[str], rows: Iterable[Sequence[Any]], kept: Sequence[Kept]) -> Table:
    """A heading that the table has already gets `kept_` in front."""
    headings = list(dict.fromkeys(heading for cells in kept for heading, _ in cells))
    names = [f"kept_{heading}" if heading in columns else heading for heading in headings]
    cells = ([own.get(heading, "") for heading in headings] for own in map(dict, kept))
    return Table([*columns, *names], [[*row, *own] for row, own in zip(rows, cells, strict=True)])
