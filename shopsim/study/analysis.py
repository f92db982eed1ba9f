"""From stored replications to a study's tables."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from shopsim.domain.distributions import Floats
from shopsim.domain.scenario import Scenario, has_due_dates
from shopsim.journal.tables import Table
from shopsim.journal.usage import states_in
from shopsim.report.labels import label_of
from shopsim.storage.study_store import Store
from shopsim.study.chance import has_chance
from shopsim.study.design import Cell
from shopsim.study.order_risks import order_risks
from shopsim.study.statistics import Estimate, estimate, known
from shopsim.study.work_made import WorkMade

SAME_SPAN_WIP = "mean_wip_same_span"
# A mean moves with the number of orders that it is over, so cells that make different orders go by the total.
_TOTALS = {
    "mean_weighted_tardiness": "total_weighted_tardiness",
    "mean_tardiness": "total_tardiness",
    "mean_flow_time": "total_flow_time",
}
_DERIVED = (SAME_SPAN_WIP, "total_tardiness", "total_flow_time")  # no run has these among its KPIs
_WITHOUT_INSPECTIONS = {"jobs_scrapped": 0, "reworks": 0, "yield": 1, "first_pass_yield": 1}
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
        self.store = store
        self._state_names = states_in(*(cell.scenario.shop for cell in cells))
        self._columns: list[dict[str, Floats]] = []
        self.states: list[dict[str, Floats]] = []  # by cell and machine, the mean share of each state
        self.engines: set[str] = set()
        inspects = any(cell.scenario.has_inspections for cell in cells)
        for index in range(len(cells)):
            self._read(index, _WITHOUT_INSPECTIONS if inspects else {})
        scenarios = {id(cell.scenario): cell.scenario for cell in cells}.values()
        # A policy may vary by itself, so the runs must agree too.
        self.is_certain = not any(map(has_chance, scenarios)) and self._runs_agree()
        self.work = [WorkMade.of(cell.scenario, self._lost_share(i), store, i, seeds) for i, cell in enumerate(cells)]
        self.work_differs = _differs(self.work)
        if len(cells) > 1 and not warmup and _have_one_order_book(scenarios):
            self._add_wip_over_the_same_span()
        self.kpis = list(dict.fromkeys(name for own in self._columns for name in own if not name.startswith("_")))

    def values(self, cell: int, name: str) -> Floats:
        """One per seed. Names that begin with _ are no KPIs: the times, and WIP early and late in the run."""
        return self._columns[cell].get(name, np.full(len(self.seeds), np.nan))

    def level(self, cell: int, kpi: str) -> Estimate:
        if kpi.startswith("_"):
            return estimate(self.values(cell, kpi), self.confidence)
        return within_range(self._estimate(self.values(cell, kpi)), kpi)

    def is_ever_above_zero(self, kpi: str) -> bool:
        return any((self.values(cell, kpi) > 0).any() for cell in range(len(self.cells)))

    def is_worth_showing(self, kpi: str) -> bool:
        """Whether it has a value, and adds something to the others when it does not decide."""
        gives_way = {"mean_wip": SAME_SPAN_WIP in self.kpis, "total_tardiness": True, "total_flow_time": True}
        return not gives_way.get(kpi) and any(self.level(cell, kpi).n for cell in range(len(self.cells)))

    def fair(self, kpi: str) -> str:
        """The KPI by which cells are compared when this one is asked for."""
        if kpi == "mean_wip" and SAME_SPAN_WIP in self.kpis:
            return SAME_SPAN_WIP
        return _TOTALS.get(kpi, kpi) if self.work_differs else kpi

    def difference(self, cell: int, kpi: str, other: int = 0, comparisons: int | None = None) -> Estimate:
        """Paired by seed. By default against the baseline, corrected for comparing every other cell with it."""
        paired = self.values(cell, kpi) - self.values(other, kpi)
        return self._estimate(paired, comparisons or len(self.cells) - 1)

    def more_orders(self, cell: int, other: int = 0) -> Estimate:
        """How many more it completes than the other, paired by seed."""
        return self._estimate(self.work[cell].counts - self.work[other].counts, max(1, len(self.cells) - 1))

    def gain(self, cell: int, kpi: str) -> Estimate:
        """The difference from the baseline, turned so that above 0 is better; or lower, if neither is better."""
        return self.difference(cell, kpi) if label_of(kpi).better > 0 else self.difference(0, kpi, cell)

    def tables(self, main: str) -> dict[str, Table]:
        """They have the figures of single runs. One that only a study has is there only if it is `main`."""
        cells, kpis = list(enumerate(self.cells)), [kpi for kpi in self.kpis if kpi not in _DERIVED or kpi == main]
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
            "orders": order_risks(self.store, self.cells, self.seeds, None if self.is_certain else self.confidence),
            "replications": Table(("policy", "variant", "seed", *kpis), _Replications(self, kpis)),
            "timing": Table(("policy", "variant", *_TIMES), timing),
        }

    def _estimate(self, values: Floats, comparisons: int = 1) -> Estimate:
        return known(values) if self.is_certain else estimate(values, self.confidence, comparisons)

    def _runs_agree(self) -> bool:
        columns = (values for cell in self._columns for name, values in cell.items() if not name.startswith("_"))
        return all(len(np.unique(values[~np.isnan(values)])) <= 1 for values in columns)

    def _lost_share(self, cell: int) -> Floats:
        lost = self.values(cell, "jobs_cancelled") + np.nan_to_num(self.values(cell, "jobs_scrapped"))
        share: Floats = lost / np.maximum(1, lost + self.values(cell, "jobs_completed"))
        return share

    def _read(self, cell: int, defaults: Mapping[str, float]) -> None:
        """`defaults` are the values of KPIs that a run does not have."""
        columns: dict[str, Floats] = defaultdict(lambda: np.full(len(self.seeds), np.nan))
        totals: dict[str, Floats] = defaultdict(lambda: np.zeros(len(self._state_names)))
        count = 0
        for seed, figures in self.store.runs(cell, self.seeds):
            count += 1
            self.engines.add(figures.get("engine", "simpy"))
            early, late = figures["wip_halves"] or (None, None)
            extras = {"_early_wip": early, "_late_wip": late, **{f"_{name}": figures[name] for name in _TIMES}}
            kpis = figures["kpis"] | {name: value for name, value in defaults.items() if name not in figures["kpis"]}
            for name, value in (kpis | extras).items():
                columns[name][seed - self.seeds.start] = np.nan if value is None else value
            for machine, shares in figures["machines"].items():
                totals[machine] += [shares.get(state, 0) for state in self._state_names]
        for mean, total in _TOTALS.items():
            if total in _DERIVED:
                columns[total] = (np.nan_to_num(columns[mean]) * columns["jobs_completed"]).round(6)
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


def _differs(work: Sequence[WorkMade]) -> bool:
    """Whether the cells complete different numbers of orders with any one seed."""
    counts = np.array([made.counts for made in work])
    return bool((np.fmax.reduce(counts) > np.fmin.reduce(counts)).any())


def within_range(level: Estimate, kpi: str) -> Estimate:
    """No figure is below 0, and no share above 1, so neither is an interval."""
    return level.within(0.0, 1.0 if label_of(kpi).measure == "share" else np.inf)


def _have_one_order_book(scenarios: Collection[Scenario]) -> bool:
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
