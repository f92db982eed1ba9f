"""A study's answer, and its caveats, in plain words."""

from collections.abc import Iterator, Sequence

import numpy as np

from shopsim.control.rules.rule import Rule
from shopsim.report.labels import ABOUT_DUE_DATES, figure, interval, label_of
from shopsim.report.words import listed, number
from shopsim.study.analysis import Analysis
from shopsim.study.chance import may_vary
from shopsim.study.design import BASE, Cell
from shopsim.study.ranking import Ranking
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


def verdict(analysis: Analysis, kpi: str, ranking: Ranking) -> list[str]:
    """The answer, and then how each cell stands to the baseline, from the best to the worst."""
    return _Verdict(analysis, kpi, ranking).sentences()


class _Verdict:
    def __init__(self, analysis: Analysis, kpi: str, ranking: Ranking) -> None:
        self._analysis = analysis
        self._kpi = kpi
        self._ranking = ranking
        self._names = cell_names(analysis.cells)
        self._unit = analysis.cells[0].scenario.shop.scale.unit
        self._longest = max((analysis.level(cell, kpi).mean or 0 for cell in ranking.cells), default=0)
        label = label_of(kpi)
        self._what = "number of " * (label.measure == "count") + label.phrase
        self._good_sign = label.better or -1
        self._good, self._bad, self._best = (
            ("better", "worse", "best") if label.better else ("lower", "higher", "lowest")
        )

    def sentences(self) -> list[str]:
        analysis, ranking = self._analysis, self._ranking
        if self._kpi in ABOUT_DUE_DATES and not analysis.has_due_dates:
            return [f"No order has a due date, so the {self._what} says nothing. Choose another KPI, such as makespan."]
        if not ranking.cells:
            return [f"No replication has a value for {self._what}."]
        if len(analysis.cells) == 1:
            return [self._level_of(0)]
        cells = dict.fromkeys([*ranking.cells, *range(len(analysis.cells))])
        lines = [line for cell in cells if (line := self._line(cell))]
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES - 1 :] = [f"{len(lines) - _MOST_LINES + 1} more follow in the table of differences."]
        return [" ".join([self._answer(), *self._reach()]), *lines]

    def _answer(self) -> str:
        ranking = self._ranking
        if not ranking.complete:
            return f"Every option lacks the {self._what} in some replications, so they cannot be ranked."
        if not ranking.contenders:
            return f"No option with a {self._what} makes all that the others make, so none comes first."
        best, *others = ranking.complete
        if not others:
            return self._level_of(best)
        if len(ranking.contenders) > len(others) or all(ranking.beats(best, cell) for cell in others):
            return self._choice(sorted(ranking.complete, key=lambda cell: -self._good_sign * self._mean(cell)))
        if len(ranking.contenders) == 1:
            return f"{self._names[best]} makes the most, and has {self._having(best)}."
        return f"{self._choice(ranking.contenders)} The other options make less."

    def _level_of(self, cell: int) -> str:
        _, _, low, high, _ = self._analysis.level(cell, self._kpi)
        finding = f"{self._names[cell]} has {self._having(cell)}"
        if low is None:
            return f"One replication cannot tell chance from a real difference. In it, {finding}."
        doubt = interval(self._kpi, low, high, self._unit)
        return f"{finding}; its {self._analysis.confidence:.0%} interval is {doubt}." if doubt else f"{finding}."

    def _choice(self, cells: Sequence[int]) -> str:
        """Among two or more, the best of which is first. It calls no two alike that the lines under it tell apart."""
        names, beats, (best, second, *_) = self._names, self._ranking.beats, cells
        if self._analysis.level(best, self._kpi).ci_low is None:
            return self._level_of(best)
        rivals = [cell for cell in cells[1:] if not beats(best, cell)]
        if self._analysis.is_certain:
            return self._certain_choice([best, *rivals], [cell for cell in cells[1:] if cell not in rivals])
        if not rivals:
            levels = f"{self._having(best)}, against {self._level(second)} for {names[second]}"
            return f"{names[best]} is clearly {self._best}: {levels}."

        def is_beaten(cell: int) -> bool:
            """By one of the first few that are ahead of it, or by the baseline."""
            ahead = [*cells[: min(cells.index(cell), _MOST_LINES)], *({0} & set(cells))]
            return any(beats(other, cell) for other in ahead)

        unbeaten = [cell for cell in rivals if not is_beaten(cell)]
        if len(unbeaten) == len(cells) - 1:
            return f"No clear difference in {self._what} between {self._listed(sorted(cells))}."
        finding = f"{names[best]} has the {self._best} {self._what}, {self._level(best)}"
        close = [cell for cell in rivals if cell in unbeaten or cell == 0] or rivals
        return f"{finding}, but is not clearly ahead of {self._listed(close)}."

    def _certain_choice(self, first: Sequence[int], rest: Sequence[int]) -> str:
        level = self._level(first[0])
        if not rest:
            return f"{self._listed(first)} have the same {self._what}, {level}."
        extreme = f"{'has' if len(first) == 1 else 'have'} the {'highest' if self._good_sign > 0 else 'lowest'}"
        levels = f"{level}, against {self._level(rest[0])} for {self._names[rest[0]]}"
        return f"{self._listed(first)} {extreme} {self._what}: {levels}."

    def _reach(self) -> Iterator[str]:
        """How little one outcome shows: a rule may well gain from a change for the worse."""
        if not self._analysis.is_certain:
            return
        policies = {cell.policy: cell.spec for cell in self._analysis.cells}
        if len(policies) == 1:
            ((name, spec),) = policies.items()
            kind, kinds = ("rule", "rules") if isinstance(spec.make(), Rule) else ("policy", "policies")
            yield f"Nothing in this shop is random, so this is one run of one {kind}, {name}; other {kinds} may differ."
        else:
            yield "Nothing in this shop is random, so this is one run of each policy, and holds for these orders only."
        if len(self._analysis.seeds) == 1 and (varying := [name for name in policies if may_vary(policies[name])]):
            yield f"{listed(varying)} may decide otherwise in another run."

    def _line(self, cell: int) -> str:
        """How it stands to the baseline, or why it is not ranked. Empty if there is nothing to say."""
        ranking, runs, made = self._ranking, len(self._analysis.seeds), self._orders_made(cell)
        if cell not in ranking.complete:
            where = f" in {ranking.gaps[cell]:,} of {runs:,} replications" * (cell in ranking.cells)
            return f"{made} {self._names[cell]} has no {self._what}{where}, so it is not ranked.".lstrip()
        if cell == 0 or ranking.gaps[0]:
            return made
        if not made:
            return self._against_the_baseline(cell)
        flatters = not ranking.can_gain(cell) and (self._mean(cell) - self._mean(0)) * self._good_sign > 0
        levels = f"It has {self._having(cell)}, against {self._level(0)}"
        return f"{made} {levels}{', which is no gain with work left undone' * flatters}."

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

    def _orders_made(self, cell: int) -> str:
        """What it makes more or less than the baseline; empty if nothing."""
        more = self._analysis.more_orders(cell).mean
        if more is None or not (self._ranking.makes_less(cell, 0) or self._ranking.makes_less(0, cell)):
            return ""
        amount = f"{number(abs(more))} orders {'more' if more > 0 else 'fewer'}" if more else "other orders"
        amount = {1.0: "1 order more", -1.0: "1 order less"}.get(more, amount)
        work, baseline = self._analysis.work[cell], self._analysis.work[0]
        if not more and (pieces := work.pieces - baseline.pieces):
            amount = f"{number(abs(pieces))} piece{'s' * (abs(pieces) != 1)} {'more' if pieces > 0 else 'fewer'}"
        named = {"without": work.lacks(baseline), "with": baseline.lacks(work)}
        orders = ", and ".join(f"{word} {listed(names)}" for word, names in named.items() if names)
        return f"{self._names[cell]} makes {amount} than {self._names[0]}{f' ({orders})' if orders else ''}."

    def _having(self, cell: int) -> str:
        """`a makespan of 3 h`, or `4 reworks`."""
        label, level = label_of(self._kpi), self._level(cell)
        return f"{level} {label.phrase}" if label.measure == "count" else f"a {label.phrase} of {level}"

    def _listed(self, cells: Sequence[int]) -> str:
        return listed([self._names[cell] for cell in cells])

    def _mean(self, cell: int) -> float:
        return self._analysis.level(cell, self._kpi).mean or 0

    def _level(self, cell: int) -> str:
        return figure(self._kpi, self._mean(cell), self._unit, self._longest)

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
