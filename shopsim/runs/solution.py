"""The result of a static solve."""

from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

from shopsim.domain.scenario import Scenario
from shopsim.domain.schedule import Schedule
from shopsim.domain.shop import Shop
from shopsim.journal.kpis import due_date_counts
from shopsim.journal.tables import Table, in_units
from shopsim.planning.problem import Problem
from shopsim.planning.tuples import numbered_tuples
from shopsim.report.colourings import ColourBy
from shopsim.report.labels import solve_rows
from shopsim.runs.schedule_tables import ScheduleTables
from shopsim.runs.static import Static
from shopsim.storage import layout
from shopsim.storage.folder import Content, ResultFolder, claim

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure


def tuple_tables(shop: Shop, problem: Problem | None) -> tuple[Table, Table]:
    operations, options = numbered_tuples(problem.P, problem.M, len(shop.stages)) if problem else ([], [])
    in_ticks = Table(("t", "machine", "time"), options)
    return Table(("t", "job", "stage"), operations), in_units(in_ticks, shop.scale, [], ["time"])


class Solution:
    """What `solve` returns: a checked schedule. Times are in the scenario's unit."""

    def __init__(
        self, scenario: Scenario, static: Static, schedule: Schedule, problem: Problem | None, facts: Mapping[str, Any]
    ) -> None:
        self._shop = static.shop
        self._history = static.history(schedule)
        self._tables = ScheduleTables(static.shop, self._history, scenario)
        self._inputs = scenario.files
        self._problem = problem
        self._facts = facts
        self.status: str = facts["status"]
        self.objective: float = facts["objective"]
        self.lower_bound: float = facts["lower_bound"]
        self.seconds: float = facts["seconds"]
        self.warnings: list[str] = facts["warnings"]

    def __repr__(self) -> str:
        return f"<Solution of {self._shop.name}: {self._shop.objective} {self.objective}, {self.status}>"

    def _repr_html_(self) -> str:
        from shopsim.report.page import notebook_summary

        orders, figures = self._tables.orders, solve_rows(self.summary, dated=self._shop.scale.start is not None)
        return notebook_summary(self._shop.name, orders.answer(), orders.latest(), [(), *figures])

    @cached_property
    def jobs(self) -> "pd.DataFrame":
        return self._tables.jobs.frame()

    @cached_property
    def order_times(self) -> "pd.DataFrame":
        """Where the time of each order goes."""
        return self._tables.order_times.frame()

    @cached_property
    def operations(self) -> "pd.DataFrame":
        return self._tables.operations.frame()

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return {
            **layout.heading("solve"),
            "scenario": self._shop.name,
            "flow": "no-wait" if self._shop.no_wait else "standard",
            "minimised": self._shop.objective,
            "time_unit": self._shop.scale.unit,
            **self._facts,
            "seconds": self.seconds,
            "gap": 1 - self.lower_bound / self.objective if self.objective else 0.0,
            "due_dates": due_date_counts(self._history),
            "versions": layout.versions(),
        }

    def gantt(self, colour: ColourBy | None = None) -> "Figure":
        """The schedule as a Plotly figure, coloured by `lateness`, `product` or `order`. Default: as in the report."""
        from shopsim.report.figure import gantt_figure

        return gantt_figure(self._shop, self._history, colour)

    def save(self, directory: str | PathLike[str], *, xlsx: bool = False) -> None:
        """Write the schedule, the tuple sets and a report. Only an earlier solve's files are replaced."""
        with claim(directory, "solve", self._inputs, xlsx) as folder:
            self._write(folder, xlsx)

    def _write(self, folder: ResultFolder, xlsx: bool) -> None:
        from shopsim.report.solve_page import solve_page

        schedule = self._tables
        tables = {"planned_jobs": schedule.jobs, "operations": schedule.operations, "order_times": schedule.order_times}
        tuples = dict(zip(("tuples_P", "tuples_M"), tuple_tables(self._shop, self._problem), strict=True))
        files: dict[str, Content] = {layout.REPORT: lambda: solve_page(schedule.orders, self.summary)}
        if xlsx:
            files[layout.WORKBOOK] = lambda: schedule.workbook(tables)
        folder.write(files | layout.result_files(self.summary, tables | tuples))
