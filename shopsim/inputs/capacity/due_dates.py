"""The date by which the work that is due comes closest to what can be done until then, or exceeds it most."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from shopsim.domain.distributions import Floats
from shopsim.domain.shop import Crew, Machine, Shop
from shopsim.inputs.capacity.hours import NEVER_AVAILABLE, open_time, person_of, uptime
from shopsim.inputs.capacity.split import best_split
from shopsim.inputs.capacity.work import Work, attended_time, by_centre, kinds_of, setup_time

_FARTHEST_YEARS = 2
_MOST_CANDIDATES = 4  # dates for which the work is shared out exactly


class Pinch(NamedTuple):
    """Of the machines that set the limit, or of a crew. Work and capacity are in the scenario's unit."""

    until: int  # a due date, in ticks
    work_due: float
    capacity: float
    setup_load: float = 0  # what setups add to the load, if families come in random order
    machines: tuple[str, ...] = ()

    @property
    def load(self) -> float | None:
        return self.work_due / self.capacity if self.capacity else None

    @property
    def severity(self) -> tuple[float, float]:
        """The excess counts before the load, which any short time makes large."""
        return max(0, self.work_due - self.capacity), self.load or 0


def farthest_due_date(shop: Shop) -> int:
    """Later ones, such as 31 December 9999, only stand for "some day"."""
    return shop.scale.ticks(_FARTHEST_YEARS * 365 * 24 * shop.scale.hour)


def machine_pinch(shop: Shop, work: Work, machines: Sequence[Machine], since: int) -> Pinch | None:
    """Of a work centre, from the tick `since` on. None if it has no work that is due after that."""
    if not (dates := _dates(shop, work, since)):
        return None
    capacities = {machine.name: _capacity(shop, machine, since, dates) for machine in machines}
    pinches = []
    for index in _candidates(shop, work, dates, capacities):
        due, until_then = _due_by(work, dates[index]), {name: float(own[index]) for name, own in capacities.items()}
        total = sum(until_then.values())
        speeds = {name: max(own / (total or 1), NEVER_AVAILABLE) for name, own in until_then.items()}
        time, limits = best_split(shop, due, speeds)
        work_due, capacity = time * sum(speeds[name] for name in limits), sum(until_then[name] for name in limits)
        setup_load = setup_time(shop, due, shop.stage) / total if total else 0
        pinches += [Pinch(dates[index], round(work_due, 9), round(capacity, 9), setup_load, tuple(limits))] * bool(time)
    return max(pinches, key=lambda pinch: pinch.severity, default=None)


def crew_pinch(shop: Shop, work: Work, crew: Crew, stages: Collection[str], since: int) -> Pinch | None:
    """As `machine_pinch`. `work` is that of the whole shop, and `stages` are those that need the crew."""
    own = [visits for visits in work if visits.step.stage in stages]
    if not (dates := _dates(shop, own, since)):
        return None
    capacity = crew.size * _capacity(shop, person_of(crew), since, dates)
    attended = _running_total(own, [attended_time(shop, [visits], stages) for visits in own], dates)
    # Setups are taken to come in step with the operations.
    visits = _running_total(own, [visits.jobs for visits in own], dates)
    centres = by_centre(shop, _due_by(work, dates[-1])).values()
    setups = sum(setup_time(shop, centre, stages) for centre in centres) * visits / visits[-1]
    index = _tightest(attended + setups, capacity)
    setup_load = float(setups[index] / capacity[index]) if capacity[index] else 0
    return Pinch(dates[index], round(float(attended[index]), 9), round(float(capacity[index]), 9), setup_load)


def _dates(shop: Shop, work: Work, since: int) -> list[int]:
    """What is overdue counts towards all of them."""
    farthest = farthest_due_date(shop)
    return sorted({own.due for own in work if own.due is not None and since < own.due <= farthest})


def _due_by(work: Work, date: int) -> Work:
    return [own for own in work if own.due is not None and own.due <= date]


def _capacity(shop: Shop, machine: Machine, since: int, dates: Sequence[int]) -> Floats:
    return open_time(shop, machine, since, dates) * uptime(machine) * shop.scale.resolution


def _running_total(work: Work, amounts: Sequence[float], dates: Sequence[int]) -> Floats:
    """By date, the sum of the amounts of the work that is due by then."""
    places = np.searchsorted(dates, [np.inf if own.due is None else own.due for own in work])
    return np.bincount(places, amounts, len(dates) + 1)[:-1].cumsum(dtype=np.float64)


def _tightest(needed: Floats, capacity: Floats) -> int:
    """By `Pinch.severity`."""
    excess = needed - capacity
    return int(excess.argmax() if excess.max() > 0 else (needed / np.maximum(capacity, 1e-9)).argmax())


def _candidates(shop: Shop, work: Work, dates: Sequence[int], capacities: Mapping[str, Floats]) -> list[int]:
    """The places of the dates that look tightest with each operation on its fastest machine.

    That is looked at for all machines together, and for each set of them that some work is tied to.
    """
    tied: dict[frozenset[str], tuple[Work, list[float]]] = defaultdict(lambda: ([], []))
    for own in _due_by(work, dates[-1]):
        times = kinds_of(shop, own.step, own.quantity, means=True)[0]
        visits, amounts = tied[frozenset(machine for machine, _ in times)]
        visits.append(own)
        amounts.append(own.jobs * min(time for _, time in times))
    totals = {machines: _running_total(*found, dates) for machines, found in tied.items()}
    estimates = []
    for machines in dict.fromkeys([frozenset(capacities), *sorted(totals, key=len)[:100]]):
        needed = np.sum([total for part, total in totals.items() if part <= machines], axis=0)
        capacity = np.sum([own for name, own in capacities.items() if name in machines], axis=0)
        index = _tightest(needed, capacity)
        estimates.append((Pinch(index, needed[index], capacity[index]).severity, index))
    tightest = dict.fromkeys(index for _, index in sorted(estimates, reverse=True))
    return sorted({*list(tightest)[: _MOST_CANDIDATES - 1], len(dates) - 1})
