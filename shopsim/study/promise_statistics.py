"""From the completions in many runs to the dates that hold, and to the orders that a new one endangers."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from shopsim.domain.distributions import Floats
from shopsim.domain.scenario import Scenario

PERCENTS = (50, 80, 95)
_LEAST_FALL = 0.01  # of an order's chance of being on time
_FALSE_ALARMS = 0.01  # the chance of naming any order at all that the new one does no harm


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

    def runs_agree(self) -> bool:
        return all((ends == ends[0]).all() for ends in self.completions.values())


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


def chance_that_holds(in_time: int, runs: int) -> float:
    """Of meeting a date that so many runs meet. It is counted as in `date_that_holds`, so the two never disagree."""
    return 1.0 if in_time == runs else in_time / (runs + 1)


def runs_needed(percent: int) -> int:
    """With fewer, even the latest completion does not hold with this chance."""
    return math.ceil(percent / (100 - percent))


def runs_to_clear(orders: int) -> int:
    """With fewer, not even an order that is late in every run with the new one, and in none without, need be named."""
    return math.floor(math.log2(orders / _FALSE_ALARMS)) + 1


def effects(before: Fates, after: Fates, is_random: bool) -> list[Effect]:
    """On each order of the book. Those whose chance falls most come first, and then those that are delayed most."""

    def harm(effect: Effect) -> tuple[bool, float, float]:
        fall = (effect.on_time_before or 0) - (effect.on_time_after or 0)
        return effect.endangered, round(fall, 9), effect.mean_delay or 0

    changes = {name: was.astype(int) - after.on_time[name] for name, was in before.on_time.items()}
    worse = _beyond_doubt(changes, is_random)
    found = []
    for name, due in before.dues.items():
        delays = _delays(before, after, name)
        delay = round(float(delays.mean()), 9) if len(delays) else None
        was, now = (None if due is None else float(fates.on_time[name].mean()) for fates in (before, after))
        found.append(Effect(name, due, was, now, delay, name in worse and bool(changes[name].mean() >= _LEAST_FALL)))
    return sorted(found, key=harm, reverse=True)


def surely_delayed(before: Fates, after: Fates, is_random: bool) -> set[str]:
    """The orders that end later with the new one more often than earlier, beyond doubt."""
    return _beyond_doubt({name: _delays(before, after, name) for name in before.completions}, is_random)


def _delays(before: Fates, after: Fates, name: str) -> Floats:
    """In the runs that complete the order both times."""
    earlier, later = before.completions[name], after.completions[name]
    both = np.isfinite(earlier) & np.isfinite(later)
    delays: Floats = later[both] - earlier[both]
    return delays


def _beyond_doubt(changes: Mapping[str, NDArray[Any]], is_random: bool) -> set[str]:
    """The orders that get worse more often than better. `changes` has, for each run, a number above 0 for worse.

    Each order that changes at all gets an exact one-sided sign test, which for being on time is McNemar's.
    Holm's correction holds the chance of any false alarm among them to `_FALSE_ALARMS`.
    """
    counts = {name: (int((runs > 0).sum()), int((runs != 0).sum())) for name, runs in changes.items() if runs.any()}
    if not is_random:
        return {name for name, (worse, _) in counts.items() if worse}
    p_values = sorted((float(bdtrc(worse - 1, changed, 0.5)), name) for name, (worse, changed) in counts.items())
    sure = set[str]()
    for p_value, name in p_values:
        if p_value * (len(p_values) - len(sure)) >= _FALSE_ALARMS:
            break
        sure.add(name)
    return sure
