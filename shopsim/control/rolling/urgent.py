"""Which jobs matter first, where there are too many to plan or to roll out. Times are ticks."""

import math
from collections.abc import Collection, Sequence

from shopsim.control.commitments import Key
from shopsim.control.shortlist import first_for_every_machine
from shopsim.domain.shop import Objective
from shopsim.journal.states import JobView
from shopsim.journal.view import ShopView


def urgency(view: ShopView, job: JobView, step: int, objective: Objective, typical: float) -> float:
    """Of a job from the operation with this index on; the least goes first. `typical` is an operation's time."""
    mean_times = job.mean_times[step:]
    first, work = mean_times[0], sum(mean_times)
    if objective == "makespan":
        return 2 * first - work
    if objective == "flow-time":
        return job.for_order(work)
    if job.job.due is None:
        return job.for_order(work) + 1e12
    slack = max(0, view.working_clock.between(view.now, job.job.due) - job.hold_up - 1.5 * work)
    return math.log((job.for_order(first + work) + 1) / max(job.job.weight, 1e-9)) + slack / (2 * typical)


def by_urgency(view: ShopView, waiting: Sequence[JobView], objective: Objective) -> list[JobView]:
    typical = max(1, sum(job.mean_times[job.step] for job in waiting) / max(1, len(waiting)))
    return sorted(waiting, key=lambda job: urgency(view, job, job.step, objective, typical))


def most_urgent_waiting(view: ShopView, objective: Objective, count: int, promised: Collection[Key]) -> list[JobView]:
    """All jobs if they are few. Else those with committed work, and so many others, with some for every machine."""
    if len(view.jobs) <= count:
        return list(view.jobs.values())
    waiting = by_urgency(view, [job for centre in view.centres for job in centre.waiting.values()], objective)
    wanted = first_for_every_machine(view, waiting, count) | {view.jobs[name] for name, _ in promised}
    return [job for job in view.jobs.values() if job.holds or job.frozen or job in wanted]
