"""The result of a study."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

from shopsim.domain.errors import InputError
from shopsim.report.labels import ABOUT_DUE_DATES, ONLY_IF_ANY, in_order
from shopsim.report.study_page import Option, overview, study_page
from shopsim.runs.workbook import Sheet, workbook
from shopsim.storage import layout
from shopsim.storage.folder import Content, ResultFolder, claim
from shopsim.storage.study_store import STORE
from shopsim.study.analysis import Analysis
from shopsim.study.bottleneck import Bottleneck, bottlenecks
from shopsim.study.design import input_files
from shopsim.study.engines import engine_of
from shopsim.study.ranking import Ranking
from shopsim.study.verdict import cell_names, unsteady, verdict

if TYPE_CHECKING:
    import pandas as pd


class Study:
    """What `compare` returns. docs/studies.md describes the tables."""

    def __init__(
        self,
        analysis: Analysis,
        kpi: str,
        failures: Sequence[Mapping[str, Any]],
        doubts: Sequence[str],
        notes: Sequence[str],
        ranked: bool,
    ) -> None:
        """`doubts` are the warnings that were announced before the replications, and `notes` those found in them.

        If `ranked`, the cells are shown from the best to the worst.
        """
        self._analysis = analysis
        self._store = analysis.store.path.resolve()
        self._kpi = analysis.fair(kpi)
        self._tables = analysis.tables(self._kpi)
        self._ranking = Ranking(analysis, self._kpi)
        self._ranked = ranked
        self._verdict = verdict(analysis, self._kpi, self._ranking)
        self.verdict = "\n".join(self._verdict)
        self.failures = list(failures)
        self._notes = [*notes, *unsteady(analysis)]
        if failures:
            count = f"{len(failures)} of {len(analysis.cells) * len(analysis.seeds)} replications"
            self._notes.insert(0, f"{count} failed and are missing from the means, which may bias them.")
        self.warnings = [*self._notes, *doubts]

    def __repr__(self) -> str:
        return f"<Study: {self._verdict[0]}>"

    def _repr_html_(self) -> str:
        from shopsim.report.page import notebook_summary

        return notebook_summary(self.summary["scenario"], [*self._verdict, *self.warnings], self._overview())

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
        """The content of summary.json. Only `timing` and `engine` depend on how it was run."""
        analysis, baseline = self._analysis, self._analysis.cells[0]
        return {
            **layout.heading("study"),
            "scenario": baseline.scenario.shop.name,
            "time_unit": baseline.scenario.shop.scale.unit,
            "baseline": {"policy": baseline.policy, "variant": baseline.variant},
            "kpi": self._kpi,
            "seed": analysis.seeds.start,
            "replications": len(analysis.seeds),
            "engine": engine_of(analysis.engines),
            "warmup": analysis.warmup,
            "confidence": analysis.confidence,
            "random": not analysis.is_certain,
            "verdict": self._verdict,
            "warnings": self.warnings,
            "failures": self.failures,
            "gains": self._gains(),
            "bottlenecks": [
                {"policy": cell.policy, "variant": cell.variant, "name": found.name, "busy": found.busy}
                for cell, found in zip(analysis.cells, self._bottlenecks, strict=True)
                if found
            ],
            **{name: table.records() for name, table in self._tables.items() if name != "replications"},
            "versions": layout.versions(),
        }

    def save(self, directory: str | PathLike[str]) -> None:
        """Write the tables and the report. They may replace an earlier study's, but no file of the user's."""
        with claim(directory, "study", input_files(self._analysis.cells)) as folder:
            if (store := folder.path / STORE).exists() and store.resolve() != self._store:
                raise InputError(f"{store}: holds the replications of another study; choose another folder")
            self._write(folder)

    def _write(self, folder: ResultFolder) -> None:
        files: dict[str, Content] = {
            layout.WORKBOOK: lambda: workbook([Sheet(name, table) for name, table in self._tables.items()]),
            layout.REPORT: lambda: study_page(self.summary, self._options(), self._shown_kpis()),
        }
        folder.write(files | layout.result_files(self.summary, self._tables))

    @cached_property
    def _bottlenecks(self) -> list[Bottleneck | None]:
        return bottlenecks(self._analysis)

    def _gains(self) -> list[dict[str, Any]]:
        """How much better than the baseline each other cell is, from the best to the worst, if it can be."""
        analysis, gains = self._analysis, []
        for cell in self._ranking.cells:
            if cell and self._ranking.can_gain(cell) and (gain := analysis.gain(cell, self._kpi)).n:
                policy, variant = analysis.cells[cell][:2]
                figures = {"gain": gain.mean, "ci_low": gain.ci_low, "ci_high": gain.ci_high}
                more = analysis.more_orders(cell).mean
                gains.append({"policy": policy, "variant": variant, **figures, "more_orders": more})
        return gains

    def _shown_kpis(self) -> list[str]:
        """Those that say something here. The one that decides comes first, if it is among them."""
        analysis = self._analysis
        hidden = [kpi for kpi in ONLY_IF_ANY if kpi != self._kpi and not analysis.is_ever_above_zero(kpi)]
        hidden += () if analysis.has_due_dates else ABOUT_DUE_DATES
        hidden += (kpi for kpi in analysis.kpis if kpi != self._kpi and not analysis.is_worth_showing(kpi))
        hidden += () if self._ranking.cells else [self._kpi]
        kpis = [kpi for kpi in in_order(analysis.kpis) if kpi not in hidden]
        return sorted(kpis, key=lambda kpi: kpi != self._kpi)

    def _overview(self) -> list[list[str]]:
        return overview(self.summary, self._options(), self._shown_kpis(), self._analysis.work_differs)

    def _options(self) -> list[Option]:
        analysis, names = self._analysis, cell_names(self._analysis.cells)
        ranking = self._ranking.cells if self._ranked else []
        return [
            Option(
                names[index],
                *analysis.cells[index][:2],
                analysis.cells[index].scenario.shop.scale,
                levels={kpi: analysis.level(index, kpi)[1:4] for kpi in analysis.kpis},
                changes={kpi: analysis.difference(index, kpi)[1:4] for kpi in analysis.kpis} if index else {},
                comparable=self._ranking.is_like_baseline(index),
                states={machine: shares.tolist() for machine, shares in analysis.states[index].items()},
                bottleneck=(found.name, found.sentence) if (found := self._bottlenecks[index]) else None,
                solve_seconds=analysis.level(index, "_solve_seconds").mean,
            )
            for index in dict.fromkeys([0, *ranking, *range(len(names))])
        ]
