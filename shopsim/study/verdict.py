"""A study's answer, and its caveats, in plain words."""

from collections.abc import Iterator, Sequence

import numpy as np

from shopsim.report.labels import ABOUT_DUE_DATES, figure, interval, label_of
from shopsim.report.words import listed
from shopsim.study.analysis import Analysis
from shopsim.study.design import BASE, Cell
from shopsim.study.statistics import estimate

_DRIFT = 0.15  # how much WIP must grow between a run's halves to matter
_MOST_LINES = 12
_DUST = 1e-9  # what is left of 0 after rounding


def cell_names(cells: Sequence[Cell]) -> list[str]:
    """As short as tells the cells apart."""
    policies, variants = {cell.policy for cell in cells}, {cell.variant for cell in cells}
    if len(variants) == 1 and (len(policies) > 1 or variants == {BASE}):
        names = [cell.policy for cell in cells]
    else:
        names = [cell.variant if len(policies) == 1 else f"{cell.variant} under {cell.policy}" for cell in cells]
    return [f"{name} ({names[:i].count(name) + 1})" if name in names[:i] else name for i, name in enumerate(names)]


def verdict(analysis: Analysis, kpi: str) -> list[str]:
    """The answer, and then how each cell stands to the baseline, from the best to the worst."""
    return _Verdict(analysis, analysis.fair(kpi)).sentences()


class _Verdict:
    def __init__(self, analysis: Analysis, kpi: str) -> None:
        self._analysis = analysis
        self._kpi = kpi
        self._names = cell_names(analysis.cells)
        self._unit = analysis.cells[0].scenario.shop.scale.unit
        self._ranked = analysis.ranking(kpi)
        self._longest = max((analysis.level(cell, kpi).mean or 0 for cell in self._ranked), default=0)
        label = label_of(kpi)
        self._what = label.phrase
        self._good_sign = label.better or -1
        self._good, self._bad, self._best = (
            ("better", "worse", "best") if label.better else ("lower", "higher", "lowest")
        )

    def sentences(self) -> list[str]:
        if self._kpi in ABOUT_DUE_DATES and not self._analysis.has_due_dates:
            return [f"No order has a due date, so the {self._what} says nothing. Choose another KPI, such as makespan."]
        if not self._ranked:
            return [f"No replication has a value for {self._what}."]
        best = self._ranked[0]
        _, _, low, high, _ = self._analysis.level(best, self._kpi)
        finding = f"{self._names[best]} has a {self._what} of {self._level(best)}"
        if low is None:
            return [f"One replication cannot tell luck from a real difference. In it, {finding}."]
        if len(self._ranked) == 1:
            doubt = interval(self._kpi, low, high, self._unit)
            return [f"{finding}; its {self._analysis.confidence:.0%} interval is {doubt}." if doubt else f"{finding}."]
        lines = [line for cell in self._ranked if cell and (line := self._against_the_baseline(cell))]
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES - 1 :] = [f"{len(lines) - _MOST_LINES + 1} more follow in the table of differences."]
        return [self._answer(), *lines]

    def _answer(self) -> str:
        """It calls no two alike that the lines under it tell apart."""
        names, (best, second, *_) = self._names, self._ranked
        rivals = [cell for cell in self._ranked[1:] if not self._beats(best, cell)]
        if not rivals:
            levels = f"a {self._what} of {self._level(best)}, against {self._level(second)} for {names[second]}"
            return f"{names[best]} is clearly {self._best}: {levels}."
        unbeaten = [cell for cell in rivals if not any(self._beats(other, cell) for other in self._ahead_of(cell))]
        if len(unbeaten) == len(self._ranked) - 1:
            return f"No clear difference in {self._what} between {listed([names[i] for i in sorted(self._ranked)])}."
        finding = f"{names[best]} has the {self._best} {self._what}, {self._level(best)}"
        close = [cell for cell in rivals if cell in unbeaten or cell == 0] or rivals
        return f"{finding}, but is not clearly ahead of {listed([names[cell] for cell in close])}."

    def _ahead_of(self, cell: int) -> list[int]:
        """The first few that are, and the baseline."""
        return [*self._ranked[: min(self._ranked.index(cell), _MOST_LINES)], 0]

    def _beats(self, cell: int, other: int) -> bool:
        """A pair with the baseline is judged as in the lines and the table of differences.

        Any other pair is picked after seeing the data, so its correction must cover every pair.
        """
        pairs = None if 0 in (cell, other) else len(self._ranked) * (len(self._ranked) - 1) // 2
        return self._analysis.difference(cell, self._kpi, other, pairs).sign == self._good_sign

    def _against_the_baseline(self, cell: int) -> str:
        change, name, baseline = self._analysis.difference(cell, self._kpi), self._names[cell], self._names[0]
        if change.mean is None or change.ci_low is None or change.ci_high is None:
            return ""
        if change.sign:
            direction = self._good if change.sign == self._good_sign else self._bad
            doubt = f", give or take {self._change(change.half_width)}" if change.half_width > _DUST else ""
            return f"{name} is {direction} than {baseline} by {self._change(change.mean)}{doubt}."
        if change.half_width <= _DUST:
            return f"{name} has the same {self._what} as {baseline}."
        loss, gain = (change.ci_low, change.ci_high)[:: self._good_sign]
        ends = f"{self._change(gain)} {self._good} to {self._change(loss)} {self._bad}"
        return f"{name} shows no clear difference from {baseline}: it may be from {ends}."

    def _level(self, cell: int) -> str:
        return figure(self._kpi, self._analysis.level(cell, self._kpi).mean, self._unit, self._longest)

    def _change(self, size: float) -> str:
        return figure(self._kpi, abs(size), self._unit, self._longest, change=True)


def unsteady(analysis: Analysis) -> Iterator[str]:
    """A warning if work in process keeps growing while orders arrive."""
    drifting = []
    for cell, name in enumerate(cell_names(analysis.cells)):
        early, late = analysis.values(cell, "_early_wip"), analysis.values(cell, "_late_wip")
        growth = estimate(late - early, 0.95)
        if growth.mean is None:
            continue
        start = float(np.nanmean(early))
        if growth.mean > _DRIFT * start and (growth.sign > 0 or growth.mean > start + 1):
            drifting.append(f"{name} ({start:.1f} to {start + growth.mean:.1f} jobs)")
    if drifting:
        yield (
            f"The shop is not in steady state: work in process grows from the first half of the run to the second for "
            f"{listed(drifting)}. The figures hold for a run of this length only. Use a longer run with a warm-up, "
            "and see with shopsim check whether a stage is overloaded."
        )
