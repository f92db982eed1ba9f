"""The tables that a run and a static schedule have in common."""

from collections.abc import Mapping
from functools import cached_property

from shopsim.domain.scenario import Scenario
from shopsim.domain.shop import Shop
from shopsim.journal.history import History
from shopsim.journal.tables import Table, job_table, operation_table, time_split_table
from shopsim.report.orders import Orders
from shopsim.runs.dispatch_list import DispatchList
from shopsim.runs.kept import KeptColumns
from shopsim.runs.workbook import Sheet, workbook


class ScheduleTables:
    """docs/outputs.md describes them."""

    def __init__(self, shop: Shop, history: History, scenario: Scenario | None) -> None:
        self._shop = shop
        self._history = history
        self._scenario = scenario
        self._kept = KeptColumns(scenario)
        self.orders = Orders(shop, history, self._kept.of_order, self._kept.operation_numbers)

    @cached_property
    def jobs(self) -> Table:
        return self._kept.add_to_orders(job_table(self._shop, self._history))

    @cached_property
    def operations(self) -> Table:
        jobs = self._history.jobs
        return self._kept.add_to_steps(operation_table(self._shop, jobs, self._history.schedule), jobs)

    @cached_property
    def order_times(self) -> Table:
        return time_split_table(self._shop, self._history, self.orders.split_of)

    def workbook(self, tables: Mapping[str, Table]) -> bytes:
        """The tables of the CSV files, and then the sheets to print."""
        lists = DispatchList(self.orders, self._kept, self._scenario).sheets()
        return workbook([*(Sheet(name, table) for name, table in tables.items()), *lists])
