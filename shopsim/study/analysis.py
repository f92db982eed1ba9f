"""From stored replications to a study's tables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from shopsim.domain.distributions import Floats
from shopsim.domain.scenario import has_due_dates
from shopsim.journal.tables import Table
from shopsim.journal.usage import states_in
from shopsim.report.labels import label_of
from shopsim.storage.study_store import Store
from shopsim.study.design import Cell
from shopsim.study.order_risks import order_risks
from shopsim.study.statistics import Estimate, estimate

SAME_SPAN_WIP = "mean_wip_same_span"
_TIMES = ("solve_seconds", "seconds")
_INTERVAL = ("policy", "variant", "kpi", "n", "mean", "ci_low", "ci_high")


class Analysis:
    """Everything is read in the order of the seeds, so no figure depends on which worker was first."""

    def __init__(self, store: Store, cells: Sequence[Cell], seeds: range, confidence: float, warmup: float) -> None:
        self.cells = cells
        self.seeds = seeds
        self.confidence = confidence
        self.warmup = warmup
        self.has_due_dates = any(
            has_due_dates(c.scenario.shop.demand, c.scenario.jobs, c.scenario.script) for c in cells
        )
        self._store = store
        self._state_names = states_in(*(cell.scenario.shop for cell in cells))
        self._columns: list[dict[str, Floats]] = []
        self.states: list[dict[str, Floats]] = []  # by cell and machine, the mean share of each state
        self.engines: set[str] = set()
        for index in range(len(cells)):
            self._read(index)
        if len(cells) > 1 and not warmup and _have_one_order_book(cells):
            self._add_wip_over_the_same_span()
        self.kpis = list(dict.fromkeys(name for own in self._columns for name in own if not name.startswith("_")))

    def values(self, cell: int, name: str) -> Floats:
        """One per seed. Names that begin with _ are no KPIs: the times, and WIP early and late in the run."""
        return self._columns[cell].get(name, np.full(len(self.seeds), np.nan))

    def level(self, cell: int, kpi: str) -> Estimate:
        """No figure is below 0, and no share above 1, so neither is an interval."""
        is_share = not kpi.startswith("_") and label_of(kpi).measure == "share"
        return estimate(self.values(cell, kpi), self.confidence).within(0.0, 1.0 if is_share else np.inf)

    def is_ever_above_zero(self, kpi: str) -> bool:
        return any((self.values(cell, kpi) > 0).any() for cell in range(len(self.cells)))

    def fair(self, kpi: str) -> str:
        """The KPI by which cells are compared when this one is asked for."""
        return SAME_SPAN_WIP if kpi == "mean_wip" and SAME_SPAN_WIP in self.kpis else kpi

    def ranking(self, kpi: str) -> list[int]:
        """The cells that have a value, from the best to the worst. If neither end is better, the lowest comes first."""
        means = {cell: mean for cell in range(len(self.cells)) if (mean := self.level(cell, kpi).mean) is not None}
        return sorted(means, key=lambda cell: -means[cell] if label_of(kpi).better > 0 else means[cell])

    def difference(self, cell: int, kpi: str, other: int = 0, comparisons: int | None = None) -> Estimate:
        """Paired by seed. By default against the baseline, corrected for comparing every other cell with it."""
        paired = self.values(cell, kpi) - self.values(other, kpi)
        return estimate(paired, self.confidence, comparisons or len(self.cells) - 1)

    def gain(self, cell: int, kpi: str) -> Estimate:
        """The difference from the baseline, turned so that above 0 is better; or lower, if neither is better."""
        return self.difference(cell, kpi) if label_of(kpi).better > 0 else self.difference(0, kpi, cell)

    def tables(self, main: str) -> dict[str, Table]:
        """They have the figures of single runs. One that depends on the other cells is there only if it is `main`."""
        cells, kpis = list(enumerate(self.cells)), [kpi for kpi in self.kpis if kpi != SAME_SPAN_WIP or kpi == main]
        levels = [(*cell[:2], kpi, *self.level(i, kpi)[:4]) for i, cell in cells for kpi in kpis]
        differences = [(*cell[:2], kpi, *self.difference(i, kpi)) for i, cell in cells[1:] for kpi in kpis]
        machines = [
            (*cell[:2], machine, cell.scenario.shop.stage_of[machine].name, *shares.tolist())
            for i, cell in cells
            for machine, shares in self.states[i].items()
        ]
        timing = [(*cell[:2], *(self.level(i, f"_{name}").mean for name in _TIMES)) for i, cell in cells]
        return {
            "results": Table(_INTERVAL, [row for row in levels if row[3]]),
            "differences": Table((*_INTERVAL, "p_value"), [row for row in differences if row[3]]),
            "machines": Table(("policy", "variant", "machine", "stage", *self._state_names), machines),
            "orders": order_risks(self._store, self.cells, self.seeds, self.confidence),
            "replications": Table(("policy", "variant", "seed", *kpis), _Replications(self, kpis)),
            "timing": Table(("policy", "variant", *_TIMES), timing),
        }

    def _read(self, cell: int) -> None:
        columns: dict[str, Floats] = defaultdict(lambda: np.full(len(self.seeds), np.nan))
        totals: dict[str, Floats] = defaultdict(lambda: np.zeros(len(self._state_names)))
        count = 0
        for seed, figures in self._store.runs(cell, self.seeds):
            count += 1
            self.engines.add(figures.get("engine", "simpy"))
            early, late = figures["wip_halves"] or (None, None)
            extras = {"_early_wip": early, "_late_wip": late, **{f"_{name}": figures[name] for name in _TIMES}}
            for name, value in (figures["kpis"] | extras).items():
                columns[name][seed - self.seeds.start] = np.nan if value is None else value
            for machine, shares in figures["machines"].items():
                totals[machine] += [shares.get(state, 0) for state in self._state_names]
        self._columns.append(dict(columns))
        self.states.append({machine: total / count for machine, total in totals.items()})

    def _add_wip_over_the_same_span(self) -> None:
        """An order book that is finished sooner has its work in process averaged over less time, and so looks fuller.

        Here all cells are averaged over the time that the slowest of them takes with that seed.
        """
        cells = range(len(self.cells))
        spans = np.array([self.values(cell, "jobs_completed") / self._throughputs(cell) for cell in cells])
        for cell in cells:
            self._columns[cell][SAME_SPAN_WIP] = self.values(cell, "mean_wip") * (spans[cell] / np.fmax.reduce(spans))

    def _throughputs(self, cell: int) -> Floats:
        throughputs = self.values(cell, "throughput")
        return np.where(throughputs > 0, throughputs, np.nan)


def _have_one_order_book(cells: Sequence[Cell]) -> bool:
    scenarios = {id(cell.scenario): cell.scenario for cell in cells}.values()
    books = {frozenset(job.order for job in scenario.jobs) for scenario in scenarios}
    return len(books) == 1 and not any(scenario.arrivals for scenario in scenarios)


class _Replications:
    """The rows of the longest table, made only when they are read."""

    def __init__(self, analysis: Analysis, kpis: Sequence[str]) -> None:
        self._analysis = analysis
        self._kpis = kpis

    def __iter__(self) -> Iterator[Sequence[Any]]:
        analysis = self._analysis
        for index, cell in enumerate(analysis.cells):
            columns = [analysis.values(index, kpi) for kpi in self._kpis]
            for seed, *values in zip(analysis.seeds, *columns, strict=True):
                if not np.isnan(values).all():
                    yield *cell[:2], seed, *(None if np.isnan(value) else float(value) for value in values)
