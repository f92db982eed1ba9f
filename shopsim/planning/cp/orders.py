"""What orders cost in the constraint model. One that is split into lots is complete when the last of them is."""

from collections import defaultdict
from collections.abc import Hashable
from itertools import pairwise

from shopsim.planning.arrays import NONE
from shopsim.planning.cp.variables import Activity, Term, Variables


def order_costs(v: Variables) -> Term:
    """Weighted tardiness and completion times."""
    ends: dict[int, list[Activity]] = defaultdict(list)
    for order, activity in zip(v.problem.orders.tolist(), v.last, strict=True):
        ends[order].append(activity)
    terms = []
    for order, activities in ends.items():
        job, hinted = v.jobs[order], max(v.jobs[order].done_at, *(activity.hint.end for activity in activities))
        completion, latest = activities[0].end, max(v.horizon, job.done_at)
        if len(activities) > 1 or job.done_at:
            completion = v.integer(0, latest, hinted)
            v.cp.add_max_equality(completion, [job.done_at, *(activity.end for activity in activities)])
        if job.weight:
            late = v.integer(0, max(0, latest - job.due), max(0, hinted - job.due))
            v.cp.add(late >= completion - job.due)
            terms.append(job.weight * late)
        if job.finish:
            terms.append(job.finish * completion)
    return sum(terms)


def lots_in_turn(v: Variables) -> None:
    """Lots that differ in nothing but their names start in turn. That spares a proof all their permutations."""
    alike: dict[Hashable, list[Activity]] = defaultdict(list)
    for job in v.jobs:
        route = v.activities[job.first : job.end]
        if job.first_lot != NONE and all(activity.loose for activity in route):
            steps = tuple((step.stage, step.family, *step.times.items()) for step in route)
            links = tuple(v.problem.links[job.first_part : job.end_assembly].tolist())
            alike[job.first_lot, job.release, job.parked, links, steps].append(route[0])
    for firsts in alike.values():
        for one, other in pairwise(firsts):
            v.cp.add(one.start <= other.start)
