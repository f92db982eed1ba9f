"""When the work of an order book can be done, by the calendars as they lie from its first release on."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, takewhile
from typing import NamedTuple

import numpy as np

from shopsim.domain.shop import Machine, Shop
from shopsim.inputs import limits
from shopsim.inputs.capacity.hours import NEVER_AVAILABLE, open_time, uptime
from shopsim.inputs.capacity.split import Split, best_split
from shopsim.inputs.capacity.work import Work, kinds_of

_LAST_TICK = 2**60


class Share(NamedTuple):
    """The machines of a work centre that finish last when its work is shared out best, and their work."""

    machines: list[Machine]
    work: float  # in the scenario's unit
    split: Split


def largest_share(shop: Shop, work: Work, machines: Sequence[Machine], since: int) -> Share:
    """First as if the machines were always there, and then by how much of the time until that end each one is."""

    def share_at(speeds: dict[str, float]) -> Share:
        split = best_split(shop, work, speeds)
        last = [machine for machine in machines if machine.name in split.limits] or list(machines)
        return Share(last, split.time * sum(speeds[machine.name] for machine in last), split)

    share = share_at({machine.name: 1 for machine in machines})
    end = done_at(shop, share.machines, since, share.work)
    if end is None or end == since or len(_kinds(machines)) == 1:
        return share
    present = {machine.name: uptime(machine) * open_time(shop, machine, since, [end])[0] for machine in machines}
    return share_at({name: max(ticks / (end - since), NEVER_AVAILABLE) for name, ticks in present.items()})


def end_of_longest_operation(shop: Shop, work: Work, since: int) -> int | None:
    """Machines can share out operations, but not one of them. None as for `done_at`."""
    operations = (kinds_of(shop, visits.step, visits.quantity, means=True)[0] for visits in work)
    longest = max(operations, key=lambda times: min(time for _, time in times))
    choices = {(replace(shop.machine[name], name=""), time) for name, time in longest}
    ends = (done_at(shop, [machine], since, time) for machine, time in choices)
    return min((end for end in ends if end is not None), default=None)


def done_at(shop: Shop, machines: Sequence[Machine], since: int, work: float) -> int | None:
    """The tick by which machines that start at `since` have done `work`, in the scenario's unit, between them.

    Breakdowns count with their mean share of the time. None if that is far beyond what a run may span.
    """
    kinds, ticks = _kinds(machines), work / shop.scale.resolution
    has_dates = shop.scale.start or any(machine.calendar for machine in kinds)
    latest = shop.scale.ticks(2 * limits.YEARS * 366 * 24 * shop.scale.hour) if has_dates else _LAST_TICK
    length = max(1, math.ceil(ticks / len(machines)))
    while since + length <= latest:
        moments = sorted({moment for kind in kinds for moment in _changes(shop, kind, since, since + length)})
        done = np.sum(
            [count * uptime(kind) * open_time(shop, kind, since, moments) for kind, count in kinds.items()], 0
        )
        if (index := int(np.searchsorted(done, ticks * (1 - 1e-12)))) < len(moments):
            last_two = slice(max(0, index - 1), index + 1)
            return round(np.interp(ticks, done[last_two], moments[last_two]))
        length *= 2
    return None


def _kinds(machines: Sequence[Machine]) -> Counter[Machine]:
    """How many there are of those that differ only in their names."""
    return Counter(replace(machine, name="") for machine in machines)


def _changes(shop: Shop, machine: Machine, since: int, until: int) -> Iterator[int]:
    """These two ticks, and those between them at which it opens or closes."""
    closures = machine.calendar.closures(shop.scale) if machine.calendar else ()
    edges = chain([machine.down_until], *takewhile(lambda span: span[0] < until, closures))
    yield from (since, until, *(edge for edge in edges if since < edge < until))
