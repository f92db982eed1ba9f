"""From the completions in many runs to the dates that hold, and to the orders that a new one endangers."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from shopsim.domain.distributions import Floats
from shopsim.domain.scenario import Scenario

PERCENTS = (50, 80, 95)
_LARGE_FALL = 0.05  # of an order's chance of being on time
_SMALL_FALL = 0.01  # counts only if luck cannot explain it
_LUCK = 0.01


class Fates:
    """By listed order, its completion in each run and whether that was on time. Infinity stands for never."""

    def __init__(self, scenario: Scenario, runs: int) -> None:
        names = dict.fromkeys(job.order for job in scenario.jobs)
        self.completions = {name: np.full(runs, np.inf) for name in names}
        self.on_time = {name: np.zeros(runs, dtype=bool) for name in names}
        self.dues: dict[str, float | None] = {}  # in the first run, at its end

    def add(self, run: int, orders: Sequence[tuple[str, float | None, float | None]]) -> None:
        """Each of `orders` has an id, a due date and a completion."""
        for name, due, completion in orders:
            if completion is not None:
                self.completions[name][run] = completion
                self.on_time[name][run] = due is not None and completion <= due
            if run == 0:
                self.dues[name] = due


class Effect(NamedTuple):
    """Of the new order on another."""

    job: str
    due: float | None
    on_time_before: float | None  # None without a due date
    on_time_after: float | None
    mean_delay: float | None  # over the runs in which it is completed both times
    endangered: bool


def date_that_holds(completions: Floats, percent: int) -> float | None:
    """None if too many runs never complete the order.

    One more run ends no later than the k-th of n with a chance of k / (n + 1), whatever the distribution. As the date
    is that of a real completion, it never lies in closed hours.
    """
    rank = min(math.ceil(percent * (len(completions) + 1) / 100), len(completions))
    date = float(np.sort(completions)[rank - 1])
    return date if date < math.inf else None


def runs_needed(percent: int) -> int:
    """With fewer, even the latest completion does not hold with this chance."""
    return math.ceil(percent / (100 - percent))


def effects(before: Fates, after: Fates) -> list[Effect]:
    """On each order of the book. Those whose chance falls most come first, and then those that are delayed most."""

    def harm(effect: Effect) -> tuple[bool, float, float]:
        fall = (effect.on_time_before or 0) - (effect.on_time_after or 0)
        return effect.endangered, round(fall, 9), effect.mean_delay or 0

    return sorted(_effects(before, after), key=harm, reverse=True)


def _effects(before: Fates, after: Fates) -> Iterator[Effect]:
    for name, due in before.dues.items():
        earlier, later = before.completions[name], after.completions[name]
        both = np.isfinite(earlier) & np.isfinite(later)
        delay = round(float((later[both] - earlier[both]).mean()), 9) if both.any() else None
        if due is None:
            yield Effect(name, None, None, None, delay, endangered=False)
            continue
        was, now = before.on_time[name], after.on_time[name]
        endangered = _is_endangered(int((was & ~now).sum()), int((now & ~was).sum()), len(was))
        yield Effect(name, due, float(was.mean()), float(now.mean()), delay, endangered)


def _is_endangered(lost: int, saved: int, runs: int) -> bool:
    """In `lost` runs it was on time only without the new order, and in `saved` only with it. The test is McNemar's."""
    fall = (lost - saved) / runs
    return fall >= _LARGE_FALL or (fall >= _SMALL_FALL and bdtrc(lost - 1, lost + saved, 0.5) < _LUCK)
