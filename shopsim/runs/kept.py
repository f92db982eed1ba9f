"""The columns that a scenario keeps, and adding them to a result's tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from shopsim.domain.demand import OPERATION, Kept
from shopsim.domain.job import Job
from shopsim.domain.scenario import Scenario
from shopsim.journal.tables import Table


class KeptColumns:
    """A controller has no scenario, and so keeps nothing."""

    def __init__(self, scenario: Scenario | None) -> None:
        self._orders = {order.id: order for order in scenario.orders} if scenario else {}
        self._products = {product.name: product for product in scenario.products} if scenario else {}
        self._by_job: dict[str, list[Kept]] = {}

    def of_order(self, name: str) -> Kept:
        return self._orders[name].kept if name in self._orders else ()

    def of_step(self, job: Job, step: int) -> Kept:
        """Those of its order, and its own."""
        return self.of_order(job.order) + self._of_steps(job)[step - 1]

    def operation_numbers(self, job: Job) -> list[str]:
        """What a table calls its steps; empty if none does."""
        numbers = [dict(kept).get(OPERATION, "") for kept in self._of_steps(job)]
        return numbers if any(numbers) else []

    def _of_steps(self, job: Job) -> list[Kept]:
        """By the stage and the number of the visit, which also holds for a route that has been shuffled."""
        if job.id not in self._by_job:
            order, product = self._orders.get(job.order), self._products.get(job.product)
            visits: dict[str, list[Kept]] = defaultdict(list)
            for step in reversed(order.route if order and order.route else product.route if product else ()):
                visits[step.stage].append(step.kept or ())
            self._by_job[job.id] = [(visits[operation.stage] or [()]).pop() for operation in job.operations]
        return self._by_job[job.id]

    def add_to_orders(self, table: Table) -> Table:
        """For a table with a row per order."""
        if not any(order.kept for order in self._orders.values()):
            return table
        job = table.columns.index("job")
        return with_kept(table, [self.of_order(row[job]) for row in table.rows])

    def add_to_steps(self, table: Table, jobs: Mapping[str, Job]) -> Table:
        """For a table with a row per operation."""
        orders = self._orders.values()
        routes = (*(order.route for order in orders), *(product.route for product in self._products.values()))
        if not any(order.kept for order in orders) and not any(step.kept for own in routes for step in own):
            return table
        job, step = table.columns.index("job"), table.columns.index("step")
        return with_kept(table, [self.of_step(jobs[row[job]], row[step]) for row in table.rows])


def with_kept(table: Table, kept: Sequence[Kept]) -> Table:
    """`kept` has each row's. A heading that the table has already gets `kept_` in front."""
    headings = list(dict.fromkeys(heading for cells in kept for heading, _ in cells))
    names = [f"kept_{heading}" if heading in table.columns else heading for heading in headings]
    cells = ([own.get(heading, "") for heading in headings] for own in map(dict, kept))
    rows = [[*row, *own] for row, own in zip(table.rows, cells, strict=True)]
    return Table([*table.columns, *names], rows, table.dates)
