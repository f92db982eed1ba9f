"""The lots that a window or a roll-out lacks of the orders in it. Times are ticks."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from shopsim.control.commitments import Projection
from shopsim.journal.split_order import Rest, SplitOrder
from shopsim.journal.states import JobView
from shopsim.planning.arrays import ints
from shopsim.planning.lots import LotsOutside


def rest_outside(lots: Iterable[JobView]) -> dict[SplitOrder, Rest]:
    """By each order that some of these jobs are lots of, what its other lots have left."""
    outside: dict[SplitOrder, Rest] = {}
    for lot in lots:
        if order := lot.split:
            work, pace = outside.get(order, (order.work, order.pace))
            outside[order] = Rest(work - lot.rest.work, pace - lot.rest.pace)
    return outside


def lots_outside(jobs: Sequence[JobView], settled: Mapping[JobView, int]) -> LotsOutside | None:
    """For a problem with these jobs; None if it lacks no lot. `settled` are other lots, with their completions."""
    to_follow = rest_outside([*jobs, *settled])
    done_at, inside = Counter[SplitOrder | None](), Counter[SplitOrder | None]()
    for lot, completion in settled.items():
        done_at[lot.split] = max(done_at[lot.split], completion)
    for job in jobs:
        inside[job.split] += job.rest.work
    rests = [to_follow[job.split] if job.split else Rest() for job in jobs]
    if not any(rest.work or done_at[job.split] for job, rest in zip(jobs, rests, strict=True)):
        return None
    work, hold_up = ints(rests).T
    covered = np.maximum(1, [inside[job.split] for job in jobs])
    return LotsOutside(ints([done_at[job.split] for job in jobs]), hold_up, covered / (covered + work))


def settled_lots(committed: Projection, inside: Sequence[JobView]) -> dict[JobView, int]:
    """The lots outside a window whose last operation has begun or is frozen, with their completions."""
    in_window = set(inside)
    lots = (job for job, step in committed.step.items() if job.split and step == len(job.job.operations))
    return {lot: committed.ready[lot] for lot in lots if lot not in in_window}
