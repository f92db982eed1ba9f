"""A race: candidates meet the same futures, and those that fall clearly behind drop out."""

from collections.abc import Sequence

import numpy as np

from shopsim.control.rolling.outlook import Candidate, Outlook

_FIRST_BATCH = 8
# Most challengers are worse, and luck hides small differences. So each starts this many standard deviations of one
# future's difference behind the favourite, in its total over all futures.
_HANDICAP = 6.0
_DROP = 2.4  # standard errors behind the leader


def race(outlook: Outlook, candidates: Sequence[Candidate], futures: int, unseen: int, work: float) -> int:
    """The index of the winner; the first candidate is the favourite. It ends after so many futures, or so much work."""
    alive, costs = list(range(len(candidates))), np.empty((0, len(candidates)))
    batch, until, leader = min(_FIRST_BATCH, futures), outlook.work + work, 0
    while len(alive) > 1 and batch >= 1:
        before = outlook.work
        costs = np.vstack([costs, outlook.roll_out([candidates[index] for index in alive], batch, unseen)])
        per_roll_out = (outlook.work - before) / (batch * len(alive))
        totals = costs.sum(axis=0)
        if alive[0] == 0:
            totals += _HANDICAP * (costs - costs[:, :1]).std(axis=0)
        place = int(totals.argmin())
        scatter = (costs - costs[:, place : place + 1]).std(axis=0) * len(costs) ** 0.5
        keep = totals - totals[place] < _DROP * scatter
        keep[place], leader = True, alive[place]
        alive, costs = [index for index, stays in zip(alive, keep.tolist(), strict=True) if stays], costs[:, keep]
        affordable = int((until - outlook.work) / (max(per_roll_out, 1) * len(alive)))
        batch = min(len(costs), futures - len(costs), affordable if affordable >= _FIRST_BATCH / 2 else 0)
    return leader
