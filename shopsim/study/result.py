"""The result of a study."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shopsim.runs import folder
from shopsim.runs.spreadsheets import csv_text, workbook
from shopsim.study.analysis import Analysis
from shopsim.study.verdict import cell_names, unsteady, verdict

if TYPE_CHECKING:
    import pandas as pd

_TABLES = ("results", "differences", "machines", "orders", "replications", "timing")
STUDY_FILES = (*(f"{name}.csv" for name in _TABLES), "tables.xlsx", "report.html", folder.SUMMARY)


class Study:
    """What `compare` returns. docs/studies.md describes the tables."""

    def __init__(
        self,
        analysis: Analysis,
        kpi: str,
        warmup: float,
        failures: Sequence[Mapping[str, Any]],
        doubts: Sequence[str],
        notes: Sequence[str],
    ) -> None:
        """`doubts` are the warnings that were announced before the replications, and `notes` those found in them."""
        self._analysis = analysis
        self._tables = analysis.tables()
        self._kpi = kpi
        self._warmup = warmup
        self._verdict = verdict(analysis, kpi)
        self.verdict = "\n".join(self._verdict)
        self.failures = list(failures)
        self._notes = [*notes, *unsteady(analysis)]
        if failures:
            count = f"{len(failures)} of {len(analysis.cells) * len(analysis.seeds)} replications"
            self._notes.insert(0, f"{count} failed and are missing from the means, which may bias them.")
        self.warnings = [*self._notes, *doubts]

    def __repr__(self) -> str:
        return f"<Study: {self._verdict[0]}>"

    @cached_property
    def results(self) -> "pd.DataFrame":
        return self._tables["results"].frame()

    @cached_property
    def differences(self) -> "pd.DataFrame":
        return self._tables["differences"].frame()

    @cached_property
    def machines(self) -> "pd.DataFrame":
        return self._tables["machines"].frame()

    @cached_property
    def orders(self) -> "pd.DataFrame":
        return self._tables["orders"].frame()

    @cached_property
    def replications(self) -> "pd.DataFrame":
        return self._tables["replications"].frame()

    @cached_property
    def timing(self) -> "pd.DataFrame":
        return self._tables["timing"].frame()

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json. Only `timing` depends on the wall clock."""
        analysis, baseline = self._analysis, self._analysis.cells[0]
        return {
            "format": folder.FOLDER_FORMAT,
            "kind": "study",
            "scenario": baseline.scenario.shop.name,
            "time_unit": baseline.scenario.shop.scale.unit,
            "baseline": {"policy": baseline.policy, "variant": baseline.variant},
            "kpi": self._kpi,
            "seed": analysis.seeds.start,
            "replications": len(analysis.seeds),
            "warmup": self._warmup,
            "confidence": analysis.confidence,
            "verdict": self._verdict,
            "warnings": self.warnings,
            "failures": self.failures,
            **{name: table.records() for name, table in self._tables.items() if name != "replications"},
            "versions": folder.versions(),
        }

    def save(self, directory: str | PathLike[str]) -> None:
        """Write the tables and the report. They may replace an earlier study's, but no other files."""
        from shopsim.report.study_page import study_page

        folder.claim(Path(directory), "study", STUDY_FILES)
        files: dict[str, Iterable[str] | bytes | None] = {f"{n}.csv": csv_text(t) for n, t in self._tables.items()}
        files["tables.xlsx"] = workbook(self._tables)
        files["report.html"] = [study_page(self.summary, self._cells())]
        folder.write(Path(directory), files | {folder.SUMMARY: folder.json_text(self.summary)})

    def _cells(self) -> list[dict[str, Any]]:
        analysis = self._analysis
        return [
            {
                "name": name,
                "policy": cell.policy,
                "variant": cell.variant,
                "levels": {kpi: analysis.level(index, kpi)[1:4] for kpi in analysis.kpis},
                "changes": {kpi: analysis.difference(index, kpi)[1:4] for kpi in analysis.kpis} if index else {},
                "states": {machine: shares.tolist() for machine, shares in analysis.states[index].items()},
                "bottleneck": analysis.bottleneck(index),
                "solve_seconds": analysis.level(index, "_solve_seconds").mean,
            }
            for index, (name, cell) in enumerate(zip(cell_names(analysis.cells), analysis.cells, strict=True))
        ]
