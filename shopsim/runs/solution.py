"""The result of a static solve."""

from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shopsim.domain.scenario import Scenario
from shopsim.domain.schedule import Schedule
from shopsim.domain.shop import Shop
from shopsim.journal.tables import Table, in_units, operation_table
from shopsim.planning.problem import Problem
from shopsim.planning.tuples import numbered_tuples
from shopsim.runs import folder
from shopsim.runs.kept import with_step_columns
from shopsim.runs.spreadsheets import csv_text
from shopsim.runs.static import Static

if TYPE_CHECKING:
    import pandas as pd

SOLVE_FILES = ("operations.csv", "tuples_P.csv", "tuples_M.csv", "report.html", folder.SUMMARY)


def tuple_tables(shop: Shop, problem: Problem | None) -> tuple[Table, Table]:
    operations, options = numbered_tuples(problem.P, problem.M, len(shop.stages)) if problem else ([], [])
    in_ticks = Table(("t", "machine", "time"), options)
    return Table(("t", "job", "stage"), operations), in_units(in_ticks, shop.scale, [], ["time"])


class Solution:
    """What `solve` returns: a checked schedule. Times are in the scenario's unit."""

    def __init__(
        self, scenario: Scenario, static: Static, schedule: Schedule, problem: Problem | None, facts: Mapping[str, Any]
    ) -> None:
        self._scenario = scenario
        self._shop = static.shop
        self._jobs = {job.id: job for job in static.jobs}
        self._schedule = schedule
        self._problem = problem
        self._facts = facts
        self.status: str = facts["status"]
        self.objective: float = facts["objective"]
        self.lower_bound: float = facts["lower_bound"]
        self.seconds: float = facts["seconds"]
        self.warnings: list[str] = facts["warnings"]

    def __repr__(self) -> str:
        return f"<Solution of {self._shop.name}: {self._shop.objective} {self.objective}, {self.status}>"

    @cached_property
    def _table(self) -> Table:
        return with_step_columns(operation_table(self._shop, self._jobs, self._schedule), self._jobs, self._scenario)

    @cached_property
    def operations(self) -> "pd.DataFrame":
        return self._table.frame()

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return {
            "format": folder.FOLDER_FORMAT,
            "kind": "solve",
            "scenario": self._shop.name,
            "flow": "no-wait" if self._shop.no_wait else "standard",
            "minimised": self._shop.objective,
            "time_unit": self._shop.scale.unit,
            **self._facts,
            "seconds": self.seconds,
            "gap": 1 - self.lower_bound / self.objective if self.objective else 0.0,
            "versions": folder.versions(),
        }

    def save(self, directory: str | PathLike[str]) -> None:
        """Write the schedule, the tuple sets and a Gantt chart. They replace only an earlier solve's."""
        from shopsim.report.solve_page import solve_page

        folder.claim(Path(directory), "solve", SOLVE_FILES)
        contents = (
            *map(csv_text, (self._table, *tuple_tables(self._shop, self._problem))),
            [solve_page(self._shop, self.summary, self._jobs, self._schedule)],
            folder.json_text(self.summary),
        )
        folder.write(Path(directory), dict(zip(SOLVE_FILES, contents, strict=True)))
