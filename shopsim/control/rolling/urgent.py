"""Which jobs matter first, where there are too many to plan or to roll out. Times are ticks."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable
from itertools import zip_longest
from typing import TypeVar

from shopsim.control.commitments import Key
from shopsim.domain.shop import Objective
from shopsim.journal.states import JobView
from shopsim.journal.view import ShopView

_T = TypeVar("_T")


def urgency(view: ShopView, job: JobView, step: int, objective: Objective, typical: float) -> float:
    """Of a job from the operation with this index on; the least goes first. `typical` is an operation's time."""
    mean_times = job.mean_times[step:]
    first, work = mean_times[0], sum(mean_times)
    if objective == "makespan":
        return 2 * first - work
    if objective == "flow-time":
        return work
    if job.job.due is None:
        return work + 1e12
    slack = max(0, view.working_clock.between(view.now, job.job.due) - 1.5 * work)
    return math.log((first + work + 1) / max(job.job.weight, 1e-9)) + slack / (2 * typical)


def in_turns(queued: Iterable[tuple[Hashable, _T]]) -> list[_T]:
    """Pairs of a queue and an entry: the first of each queue, then the second of each, and so on."""
    queues: dict[Hashable, list[_T]] = defaultdict(list)
    for queue, entry in queued:
        queues[queue].append(entry)
    return [entry for turn in zip_longest(*queues.values()) for entry in turn if entry is not None]


def most_urgent_waiting(view: ShopView, objective: Objective, count: int, promised: Collection[Key]) -> list[JobView]:
    """All jobs if they are few. Else those with committed work, and so many others, with some for every machine."""
    if len(view.jobs) <= count:
        return list(view.jobs.values())
    waiting = [job for centre in view.centres for job in centre.waiting.values()]
    typical = max(1, sum(job.mean_times[job.step] for job in waiting) / max(1, len(waiting)))
    waiting.sort(key=lambda job: urgency(view, job, job.step, objective, typical))
    coming = [job for job in view.jobs.values() if not (job.working or job.parts) and job.ready_at > view.now]
    coming.sort(key=lambda job: job.ready_at)
    queues = [(tuple(job.operation.times), job) for job in waiting]
    wanted = set(in_turns([*queues, *((None, job) for job in coming)])[:count])
    wanted |= {view.jobs[name] for name, _ in promised}
    most_urgent = {machine: job for machines, job in reversed(queues) for machine in machines}
    wanted |= set(most_urgent.values())
    return [job for job in view.jobs.values() if job.holds or job.frozen or job in wanted]
