"""The order of a study's cells by one KPI. No cell gets ahead by making less, or by lacking its worst runs."""

from collections import Counter

import numpy as np

from shopsim.report.labels import label_of
from shopsim.study.analysis import Analysis


class Ranking:
    def __init__(self, analysis: Analysis, kpi: str) -> None:
        self._analysis = analysis
        self._kpi = kpi
        cells = range(len(analysis.cells))
        means = {cell: mean for cell in cells if (mean := analysis.level(cell, kpi).mean) is not None}
        has_value = np.array([~np.isnan(analysis.values(cell, kpi)) for cell in cells])
        # By cell, in how many replications it has no value while another has one.
        self.gaps: list[int] = (has_value.any(axis=0) & ~has_value).sum(axis=1).tolist()
        # Cells that make the same are held against the others once, through the first of them.
        firsts: dict[object, int] = {}
        alike = {cell: firsts.setdefault(analysis.work[cell].key, cell) for cell in cells}
        rivals = Counter(alike[cell] for cell in cells if analysis.level(cell, "jobs_completed").n)
        behind = {
            first: sum(count for rival, count in rivals.items() if self.makes_less(first, rival))
            for first in firsts.values()
        }
        sign = -1 if label_of(kpi).better > 0 else 1
        # The cells that have a value, from the best to the worst. If neither end is better, the lowest comes first.
        self.cells = sorted(means, key=lambda cell: (self.gaps[cell] > 0, behind[alike[cell]], sign * means[cell]))
        self.complete = [cell for cell in self.cells if not self.gaps[cell]]
        self.contenders = [cell for cell in self.complete if not behind[alike[cell]]]  # only these can be the best

    def makes_less(self, cell: int, other: int) -> bool:
        """It leaves out an order or some pieces, or it has completed fewer orders and that is not just chance.

        Few replications prove nothing, so it is enough that its scenario has fewer orders or more scrap.
        """
        work, others = self._analysis.work[cell], self._analysis.work[other]
        if work.lacks(others) or work.pieces < others.pieces:
            return True
        if np.nansum(work.counts - others.counts) >= 0:
            return False
        return work.expected < others.expected or self._analysis.more_orders(cell, other).sign < 0

    def can_gain(self, cell: int) -> bool:
        """Whether a better figure than the baseline's would mean that it is better."""
        return not self.gaps[cell] and not self.makes_less(cell, 0)

    def is_like_baseline(self, cell: int) -> bool:
        """Whether their figures are about the same orders and replications."""
        return self.can_gain(cell) and not self.gaps[0] and not self.makes_less(0, cell)

    def beats(self, cell: int, other: int) -> bool:
        """By its figure alone. A pair with the baseline is judged as in the table of differences.

        Any other pair is picked after seeing the data, so its correction must cover every pair.
        """
        pairs = None if 0 in (cell, other) else len(self.cells) * (len(self.cells) - 1) // 2
        return self._analysis.difference(cell, self._kpi, other, pairs).sign == (label_of(self._kpi).better or -1)
