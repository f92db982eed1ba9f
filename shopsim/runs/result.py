"""The result of one run."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from os import PathLike
from typing import TYPE_CHECKING, Any

from shopsim.domain.events import RUN_FINISHED, Event
from shopsim.domain.records import event_lines
from shopsim.domain.scenario import Scenario
from shopsim.domain.shop import Shop
from shopsim.inputs.scenario.document import as_document
from shopsim.journal.effort import Effort
from shopsim.journal.fold import fold
from shopsim.journal.history import History
from shopsim.journal.kpis import Kpis, due_date_counts, key_figures, planning_figures, state_shares
from shopsim.journal.log import EventLog
from shopsim.journal.tables import Table, machine_table
from shopsim.report.colourings import ColourBy
from shopsim.report.labels import headline_rows
from shopsim.runs.plans import plan_lines
from shopsim.runs.schedule_tables import ScheduleTables
from shopsim.storage import layout
from shopsim.storage.folder import Content, ResultFolder, claim
from shopsim.storage.migrations import REVISION

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure


class RunResult:
    """What `run` returns. Times are in the scenario's unit."""

    def __init__(
        self,
        shop: Shop,
        journal: EventLog | Sequence[Event],
        effort: Effort,
        facts: Mapping[str, Any],
        scenario: Scenario | None,
        faults: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        self._shop = shop
        self._journal = journal if isinstance(journal, EventLog) else EventLog(journal)
        self._effort = effort
        self._facts = facts
        self._scenario = scenario
        self._faults = faults
        self.warnings: list[str] = list(facts.get("warnings", scenario.warnings if scenario else ()))

    def __repr__(self) -> str:
        return f"<RunResult of {self._shop.name} under {self._facts['policy']}: {self.kpis}>"

    def _repr_html_(self) -> str:
        from shopsim.report.page import notebook_summary

        title, orders = f"{self._shop.name} under {self._facts['policy']}", self._tables.orders
        return notebook_summary(title, orders.answer(), orders.latest(), [(), *headline_rows(self.summary)])

    @property
    def finished(self) -> bool:
        """False for a run that was stopped, or is still going."""
        return self._journal.last is not None and self._journal.last.kind == RUN_FINISHED

    @cached_property
    def kpis(self) -> Kpis:
        return key_figures(self._shop, self._history)

    @cached_property
    def trace_hash(self) -> str:
        """The SHA-256 of events.jsonl."""
        digest, lines = hashlib.sha256(), event_lines(self._journal, self._shop)
        while some := list(islice(lines, 1000)):
            digest.update("\n".join([*some, ""]).encode())
        return digest.hexdigest()

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        effort = self._effort
        return {
            **layout.heading("run"),
            "scenario": self._shop.name,
            "solver": effort.counts(),
            "timing": {"solve_seconds": round(effort.seconds, 3)},
            "revisions": {"policy": REVISION, "plant": REVISION},
            **self._facts,
            "warnings": self.warnings,
            "finished": self.finished,
            "time_unit": self._shop.scale.unit,
            "trace_hash": self.trace_hash,
            "kpis": self.kpis,
            "due_dates": due_date_counts(self._history),
            "planning": planning_figures(self._shop, effort),
            "machines": self._states,
            "versions": layout.versions(),
        }

    @cached_property
    def jobs(self) -> "pd.DataFrame":
        return self._tables.jobs.frame()

    @cached_property
    def order_times(self) -> "pd.DataFrame":
        """Where the time of each completed order went."""
        return self._tables.order_times.frame()

    @cached_property
    def operations(self) -> "pd.DataFrame":
        return self._tables.operations.frame()

    @cached_property
    def machines(self) -> "pd.DataFrame":
        return self._machines.frame()

    @cached_property
    def events(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(map(json.loads, self._lines()))

    def gantt(self, colour: ColourBy | None = None) -> "Figure":
        """The schedule as a Plotly figure, coloured by `lateness`, `product` or `order`. Default: as in the report."""
        from shopsim.report.figure import gantt_figure

        return gantt_figure(self._shop, self._history, colour)

    def save(self, directory: str | PathLike[str], *, xlsx: bool = False) -> None:
        """Write the run folder. It may replace an earlier run, but no file of the user's."""
        with claim(directory, "run", self._scenario.files if self._scenario else (), xlsx) as folder:
            self._write(folder, xlsx)

    def _write(self, folder: ResultFolder, xlsx: bool = False) -> None:
        schedule = self._tables
        tables = {"jobs": schedule.jobs, "operations": schedule.operations, "machines": self._machines}
        tables["order_times"] = schedule.order_times
        files: dict[str, Content] = {layout.JOURNAL: self._lines(), layout.REPORT: self._report}
        if self._scenario:
            files[layout.SCENARIO] = [json.dumps(as_document(self._scenario)), "\n"]
        if self._effort.replans:
            files[layout.PLANS] = plan_lines(self._effort, self._shop.scale)
        if self._faults:
            files[layout.FAULTS] = (json.dumps(fault) + "\n" for fault in self._faults)
        if xlsx:
            files[layout.WORKBOOK] = lambda: schedule.workbook(tables)
        folder.write(files | layout.result_files(self.summary, tables))

    @cached_property
    def _history(self) -> History:
        return fold(self._shop, self._journal)

    @cached_property
    def _states(self) -> dict[str, dict[str, float]]:
        return state_shares(self._shop, self._history)

    @cached_property
    def _tables(self) -> ScheduleTables:
        return ScheduleTables(self._shop, self._history, self._scenario)

    @property
    def _machines(self) -> Table:
        return machine_table(self._shop, self._states)

    def _report(self) -> str:
        from shopsim.report.run_page import run_page

        return run_page(self._tables.orders, self.summary, self._effort)

    def _lines(self) -> Iterator[str]:
        return (line + "\n" for line in event_lines(self._journal, self._shop))
