"""From stored replications to a study's tables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from shopsim.domain.distributions import Floats
from shopsim.domain.shop import Shop
from shopsim.journal.tables import Table, in_units
from shopsim.journal.usage import states_in
from shopsim.report.labels import listed
from shopsim.runs.kept import with_order_columns
from shopsim.study.design import Cell
from shopsim.study.statistics import Estimate, estimate, proportion
from shopsim.study.store import Store

_TIMES = ("solve_seconds", "seconds")
_INTERVAL = ("policy", "variant", "kpi", "n", "mean", "ci_low", "ci_high")


class Analysis:
    """Everything is read in the order of the seeds, so no figure depends on which worker was first."""

    def __init__(self, store: Store, cells: Sequence[Cell], seeds: range, confidence: float) -> None:
        self.cells = cells
        self.seeds = seeds
        self.confidence = confidence
        self._store = store
        self._state_names = states_in(*(cell.scenario.shop for cell in cells))
        self._columns: list[dict[str, Floats]] = []
        self.states: list[dict[str, Floats]] = []  # by cell and machine, the mean share of each state
        for index in range(len(cells)):
            self._read(index)
        self.kpis = list(dict.fromkeys(name for own in self._columns for name in own if not name.startswith("_")))

    def values(self, cell: int, name: str) -> Floats:
        """One per seed. Names that begin with _ are no KPIs: the times, and WIP early and late in the run."""
        return self._columns[cell].get(name, np.full(len(self.seeds), np.nan))

    def level(self, cell: int, kpi: str) -> Estimate:
        return estimate(self.values(cell, kpi), self.confidence)

    def difference(self, cell: int, kpi: str, other: int = 0, comparisons: int | None = None) -> Estimate:
        """Paired by seed. By default against the baseline, corrected for comparing every other cell with it."""
        paired = self.values(cell, kpi) - self.values(other, kpi)
        return estimate(paired, self.confidence, comparisons or len(self.cells) - 1)

    def bottleneck(self, cell: int) -> tuple[str, float] | None:
        """The crew or group of machines that works for the largest share of the time in which it could, and that share.

        A batch counts as far as it is full.
        """
        shop, states, loads = self.cells[cell].scenario.shop, self.states[cell], []
        for name, machines in _machine_groups(shop) if states else ():
            busy, setup, _, down, off_shift, *_ = np.mean([states[machine] for machine in machines], axis=0)
            fill = max(self.level(cell, f"batch_fill.{own.name}").mean or 1 for own in shop.stages_of[machines[0]])
            loads.append((name, float(fill * (busy + setup) / max(1e-9, 1 - down - off_shift))))
        for crew in shop.crews if states else ():
            loads.append((f"the crew {crew.name}", self.level(cell, f"crew_load.{crew.name}").mean or 0))
        return max(loads, key=lambda load: load[1], default=None)

    def tables(self) -> dict[str, Table]:
        cells = list(enumerate(self.cells))
        levels = [(*cell[:2], kpi, *self.level(i, kpi)[:4]) for i, cell in cells for kpi in self.kpis]
        differences = [(*cell[:2], kpi, *self.difference(i, kpi)) for i, cell in cells[1:] for kpi in self.kpis]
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
            "orders": self._orders(),
            "replications": Table(("policy", "variant", "seed", *self.kpis), _Replications(self)),
            "timing": Table(("policy", "variant", *_TIMES), timing),
        }

    def _read(self, cell: int) -> None:
        columns: dict[str, Floats] = defaultdict(lambda: np.full(len(self.seeds), np.nan))
        totals: dict[str, Floats] = defaultdict(lambda: np.zeros(len(self._state_names)))
        count = 0
        for seed, figures in self._store.runs(cell, self.seeds):
            count += 1
            early, late = figures["wip_halves"] or (None, None)
            extras = {"_early_wip": early, "_late_wip": late, **{f"_{name}": figures[name] for name in _TIMES}}
            for name, value in (figures["kpis"] | extras).items():
                columns[name][seed - self.seeds.start] = np.nan if value is None else value
            for machine, shares in figures["machines"].items():
                totals[machine] += [shares.get(state, 0) for state in self._state_names]
        self._columns.append(dict(columns))
        self.states.append({machine: total / count for machine, total in totals.items()})

    def _orders(self) -> Table:
        """A cancelled order is not on time, and has no completion."""
        dated = ("due", "completion_p05", "completion_p50", "completion_p95")
        columns = ["policy", "variant", "job", "n", "on_time_probability", "ci_low", "ci_high", *dated]
        tables = []
        for index, cell in enumerate(self.cells):
            scale, rows = cell.scenario.shop.scale, []
            for job, outcomes in self._store.orders(index, self.seeds):
                ends, due = [end for _, end in outcomes if end is not None], outcomes[0][0]
                hits = sum(end is not None and (own is None or end <= own) for own, end in outcomes)
                times = [due, *(np.quantile(ends, [0.05, 0.5, 0.95]).tolist() if ends else [None] * 3)]
                chance = proportion(hits, len(outcomes), self.confidence)
                rows.append([*cell[:2], job, len(outcomes), *chance, *(t and scale.ticks(t) for t in times)])
            tables.append(in_units(Table(columns, rows), scale, dated))
        widest = max((table.columns for table in tables), key=len)
        rows = [[*row, *[None] * (len(widest) - len(row))] for table in tables for row in table.rows]
        return with_order_columns(Table(widest, rows), self.cells[0].scenario)


def _machine_groups(shop: Shop) -> Iterator[tuple[str, list[str]]]:
    """The machines that serve the same stages, with a name: `lathe` for a whole stage, else `L2 (lathe and mill)`."""
    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for machine, served in shop.stages_of.items():
        groups[tuple(stage.name for stage in served)].append(machine)
    for stages, machines in groups.items():
        whole = len(stages) == 1 and len(machines) == len(shop.stage[stages[0]].machines)
        yield stages[0] if whole else f"{listed(machines)} ({listed(stages)})", machines


class _Replications:
    """The rows of the longest table, made only when they are read."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis

    def __iter__(self) -> Iterator[Sequence[Any]]:
        analysis = self._analysis
        for index, cell in enumerate(analysis.cells):
            columns = [analysis.values(index, kpi) for kpi in analysis.kpis]
            for seed, *values in zip(analysis.seeds, *columns, strict=True):
                if not np.isnan(values).all():
                    yield *cell[:2], seed, *(None if np.isnan(value) else float(value) for value in values)
