"""A study's answer, and its caveats, in plain words."""

from collections.abc import Iterator, Sequence

import numpy as np

from shopsim.report.labels import figure, higher_is_better, label_of, listed
from shopsim.study.analysis import Analysis
from shopsim.study.design import BASE, Cell
from shopsim.study.statistics import estimate

_DRIFT = 0.15  # how much WIP must grow between a run's halves to matter
_MOST_LINES = 12


def cell_names(cells: Sequence[Cell]) -> list[str]:
    """As short as tells the cells apart."""
    policies, variants = {cell.policy for cell in cells}, {cell.variant for cell in cells}
    if len(variants) == 1 and (len(policies) > 1 or variants == {BASE}):
        names = [cell.policy for cell in cells]
    else:
        names = [cell.variant if len(policies) == 1 else f"{cell.variant} under {cell.policy}" for cell in cells]
    return [f"{name} ({names[:i].count(name) + 1})" if name in names[:i] else name for i, name in enumerate(names)]


def verdict(analysis: Analysis, kpi: str) -> list[str]:
    """The answer, and then how each cell stands to the baseline."""
    names, what = cell_names(analysis.cells), label_of(kpi).phrase
    unit = analysis.cells[0].scenario.shop.scale.unit
    better = 1 if higher_is_better(kpi) else -1
    levels = {i: level for i in range(len(names)) if (level := analysis.level(i, kpi)).mean is not None}
    if not levels:
        return [f"No replication has a value for {what}."]
    ranked = sorted(levels, key=lambda i: -better * (levels[i].mean or 0))
    best, top = ranked[0], figure(kpi, levels[ranked[0]].mean, unit)
    if levels[best].ci_low is None:
        return [f"One replication cannot tell luck from a real difference. In it, {names[best]} has a {what} of {top}."]
    if len(ranked) == 1:
        low, high = (figure(kpi, end, unit) for end in levels[best][2:4])
        return [f"{names[best]} has a {what} of {top} ({analysis.confidence:.0%} interval {low} to {high})."]

    # The best is picked after seeing the data, so the correction must cover every pair.
    pairs = len(ranked) * (len(ranked) - 1) // 2
    rivals = [i for i in ranked[1:] if analysis.difference(best, kpi, i, pairs).sign != better]
    if len(rivals) == len(ranked) - 1:
        answer = f"No clear difference in {what} between {listed([names[i] for i in sorted(ranked)])}."
    elif rivals:
        close = listed([names[i] for i in rivals])
        answer = f"{names[best]} has the best {what}, {top}, but no clear difference from {close}."
    else:
        second = figure(kpi, levels[ranked[1]].mean, unit)
        answer = f"{names[best]} is clearly best: a {what} of {top}, against {second} for {names[ranked[1]]}."
    lines = [answer]
    for cell in [i for i in ranked if i][:_MOST_LINES]:
        change = analysis.difference(cell, kpi)
        if change.mean is None or change.ci_low is None:
            continue
        low, high = (figure(kpi, end, unit, signed=True) for end in change[2:4])
        base = levels[0].mean
        size = figure(kpi, abs(change.mean), unit, change=True) + (f" ({abs(change.mean / base):.0%})" if base else "")
        finding = f"{'better' if change.sign == better else 'worse'} than {names[0]} by {size}"
        finding = finding if change.sign else f"no clear difference from {names[0]}"
        lines.append(f"{names[cell]}: {finding}; the change lies between {low} and {high}.")
    return lines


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
