"""The time in which a machine, or a person of a crew, can work."""

from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from shopsim.domain.distributions import Floats
from shopsim.domain.shop import Crew, Machine, Shop

NEVER_AVAILABLE = 1e-6  # stands for a share of 0, which nothing could be divided by


def person_of(crew: Crew) -> Machine:
    return Machine(crew.name, calendar=crew.calendar)


def uptime(machine: Machine) -> float:
    """The share of its time that its breakdowns leave."""
    if not machine.breakdowns:
        return 1
    between = machine.breakdowns.between.mean
    return between / (between + machine.breakdowns.repair.mean) if between else 0


def availability(shop: Shop, machine: Machine, span: float) -> float:
    """The share of time in which it is neither closed nor down: over `span` units, or else over a week."""
    share = uptime(machine)
    if machine.calendar:
        week = 7 * 24 * shop.scale.hour
        until = max(1, shop.scale.ticks(min(52 * week, span if span > 0 else week)))
        closures = takewhile(lambda closure: closure[0] < until, machine.calendar.closures(shop.scale))
        share *= 1 - sum(min(end, until) - start for start, end in closures) / until
    if span > 0:
        share *= 1 - min(1, shop.scale.units(machine.down_until) / span)
    return max(share, NEVER_AVAILABLE)


def open_time(shop: Shop, machine: Machine, since: int, moments: Sequence[int]) -> Floats:
    """The ticks in which it is open, from `since` to each of the sorted moments."""
    since = max(since, machine.down_until)
    closures = machine.calendar.closures(shop.scale) if machine.calendar else ()
    spans = np.maximum(since, [(since, since), *takewhile(lambda span: span[0] < moments[-1], closures)])
    lengths = spans[:, 1] - spans[:, 0]
    closed = np.column_stack([lengths.cumsum() - lengths, lengths.cumsum()])
    return np.asarray(np.maximum(0, np.array(moments) - since) - np.interp(moments, spans.ravel(), closed.ravel()))
