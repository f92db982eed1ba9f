"""The result of one run."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shopsim.control.policy import Effort
from shopsim.domain.events import Event
from shopsim.domain.records import event_lines
from shopsim.domain.shop import Shop
from shopsim.study import folder
from shopsim.study.history import History, fold
from shopsim.study.kpis import Kpis, key_figures
from shopsim.study.tables import job_table, operation_table

if TYPE_CHECKING:
    import pandas as pd

RUN_FILES = ("events.jsonl", "jobs.csv", "operations.csv", "report.html", folder.SUMMARY)


class RunResult:
    """What `run` returns. Times are in the scenario's unit."""

    def __init__(self, shop: Shop, journal: Sequence[Event], effort: Effort, facts: Mapping[str, Any]) -> None:
        self._shop = shop
        self._journal = journal
        self._effort = effort
        self._facts = facts

    def __repr__(self) -> str:
        return f"<RunResult of {self._shop.name} under {self._facts['policy']}: {self.kpis}>"

    @cached_property
    def _history(self) -> History:
        return fold(self._shop, self._journal)

    @cached_property
    def kpis(self) -> Kpis:
        return key_figures(self._shop, self._history)

    @cached_property
    def trace_hash(self) -> str:
        """The SHA-256 of events.jsonl."""
        digest = hashlib.sha256()
        for line in self._lines():
            digest.update(line.encode())
        return digest.hexdigest()

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        effort = self._effort
        return {
            "format": folder.FOLDER_FORMAT,
            "kind": "run",
            "scenario": self._shop.name,
            "solver": {"replans": len(effort.replans), "cp_solves": effort.cp_solves, "fallbacks": effort.fallbacks},
            **self._facts,
            "time_unit": self._shop.scale.unit,
            "trace_hash": self.trace_hash,
            "kpis": self.kpis,
            "versions": folder.versions(),
        }

    @cached_property
    def jobs(self) -> "pd.DataFrame":
        return job_table(self._shop, self._history).frame()

    @cached_property
    def operations(self) -> "pd.DataFrame":
        return operation_table(self._shop, self._history.jobs, self._history.schedule).frame()

    @cached_property
    def events(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(map(json.loads, self._lines()))

    def save(self, directory: str | PathLike[str]) -> None:
        """Write the run folder. It may replace an earlier run, but no other files."""
        from shopsim.report.run_page import run_page

        shop, history = self._shop, self._history
        folder.claim(Path(directory), "run", RUN_FILES)
        contents = (
            self._lines(),
            folder.csv_text(job_table(shop, history)),
            folder.csv_text(operation_table(shop, history.jobs, history.schedule)),
            [run_page(shop, self.summary, history.jobs, history.schedule, self._effort.replans)],
            folder.json_text(self.summary),
        )
        folder.write(Path(directory), dict(zip(RUN_FILES, contents, strict=True)))

    def _lines(self) -> Iterator[str]:
        return (line + "\n" for line in event_lines(self._journal, self._shop))
