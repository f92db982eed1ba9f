"""A stored study, from its folder alone: with the figures that it has, whatever its revision."""

import json
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel

from shopsim.domain.distributions import Floats
from shopsim.domain.errors import InputError
from shopsim.inputs.doubts import announce
from shopsim.storage.csv_text import read_csv
from shopsim.storage.layout import FOLDER_FORMAT, TABLES
from shopsim.storage.stored_result import StoredResult, table_of
from shopsim.storage.study_store import ALL_SEEDS, STORE, Store
from shopsim.study.analysis import within_range
from shopsim.study.order_risks import on_time_chance
from shopsim.study.statistics import estimate

_CONFIDENCE = 0.95
_PERCENTS = (5, 50, 95)
_Record = dict[str, Any]


class _Figures(BaseModel):
    """Those of a replication that every revision has."""

    kpis: dict[str, int | float | None]
    machines: dict[str, dict[str, float]]
    solve_seconds: float
    seconds: float


class _Cell(NamedTuple):
    label: _Record  # its policy and variant
    runs: dict[int, _Record]  # each replication's figures, by seed

    def values(self, kpi: str, seeds: Sequence[int]) -> Floats:
        return np.array([self.runs[seed]["kpis"].get(kpi) if seed in self.runs else None for seed in seeds], float)


def stored_study(folder: Path, summary: dict[str, Any]) -> StoredResult:
    """The summary's verdict and tables, and every replication that the folder holds."""
    tables = {name: table_of(summary[name]) for name in TABLES["study"] if name != "replications"}
    listed, stored = folder / "replications.csv", list[_Record]()
    if (folder / STORE).exists():
        with closing(Store(folder / STORE)) as store:
            stored = _replications(_cells(store))
    further = len(stored) - (len(summary["timing"]) * summary["replications"] - len(summary["failures"]))
    if further > 0:
        announce([f"{folder / STORE}: has {further:,} more replications than the verdict and the other tables cover"])
    from_store = further > 0 or (stored and not listed.exists())
    return StoredResult(summary, tables | {"replications": table_of(stored) if from_store else read_csv(listed)})


def unfinished_study(folder: Path) -> StoredResult:
    """One that has only its store. That names neither the KPI that was to decide nor the unit of time."""
    with closing(Store(folder / STORE)) as store:
        cells = _cells(store)
        orders = [cell.label | order for index, cell in enumerate(cells) for order in _orders(store, index)]
    replications = _replications(cells)
    summary = {
        "format": FOLDER_FORMAT,
        "kind": "study",
        "finished": False,
        "replications": max((len(cell.runs) for cell in cells), default=0),
        "confidence": _CONFIDENCE,
        "verdict": [f"The study was stopped after {len(replications):,} of its replications, so it has no verdict."],
        "warnings": [],
        "failures": [],
        "results": [cell.label | row for cell in cells for row in _results(cell)],
        "differences": [cell.label | row for cell in cells[1:] for row in _differences(cell, cells[0], len(cells) - 1)],
        "machines": [cell.label | row for cell in cells for row in _machines(cell)],
        "orders": orders,
        "timing": [cell.label | _means(list(cell.runs.values()), ("solve_seconds", "seconds")) for cell in cells],
    }
    records: dict[str, Any] = summary | {"replications": replications}
    return StoredResult(summary, {name: table_of(records[name]) for name in TABLES["study"]})


def _cells(store: Store) -> list[_Cell]:
    cells = []
    for index, key in enumerate(store.keys):
        stored = dict(store.runs(index, ALL_SEEDS))
        try:
            policy, variant, _ = json.loads(key)
            runs = {seed: dict(_Figures.model_validate(figures)) for seed, figures in stored.items()}
        except ValueError:
            raise InputError(f"{store.path}: is damaged in the replications of {key}") from None
        cells.append(_Cell({"policy": policy, "variant": variant}, runs))
    return cells


def _replications(cells: Sequence[_Cell]) -> list[_Record]:
    return [{**cell.label, "seed": seed, **run["kpis"]} for cell in cells for seed, run in cell.runs.items()]


def _kpis(cell: _Cell) -> list[str]:
    return list(dict.fromkeys(kpi for run in cell.runs.values() for kpi in run["kpis"]))


def _results(cell: _Cell) -> Iterator[_Record]:
    for kpi in _kpis(cell):
        count, mean, low, high, _ = within_range(estimate(cell.values(kpi, list(cell.runs)), _CONFIDENCE), kpi)
        if count:
            yield {"kpi": kpi, "n": count, "mean": mean, "ci_low": low, "ci_high": high}


def _differences(cell: _Cell, baseline: _Cell, comparisons: int) -> Iterator[_Record]:
    seeds = list(cell.runs)
    for kpi in _kpis(cell):
        difference = estimate(cell.values(kpi, seeds) - baseline.values(kpi, seeds), _CONFIDENCE, comparisons)
        if difference.n:
            yield {"kpi": kpi, **difference._asdict()}


def _machines(cell: _Cell) -> Iterator[_Record]:
    runs = [run["machines"] for run in cell.runs.values()]
    for machine, states in runs[0].items():
        yield {"machine": machine, **_means([run.get(machine, {}) for run in runs], states)}


def _orders(store: Store, cell: int) -> Iterator[_Record]:
    for job, outcomes in store.orders(cell, ALL_SEEDS):
        ends = [end for _, end in outcomes if end is not None]
        share, low, high = on_time_chance(outcomes, _CONFIDENCE)
        chance = {"n": len(outcomes), "on_time_probability": share, "ci_low": low, "ci_high": high}
        spread = {f"completion_p{p:02}": float(np.percentile(ends, p)) if ends else None for p in _PERCENTS}
        yield {"job": job, **chance, "due": outcomes[0][0], **spread}


def _means(records: Sequence[_Record], keys: Sequence[str]) -> _Record:
    return {key: float(np.mean([record.get(key, 0) for record in records])) for key in keys}
