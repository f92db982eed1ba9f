"""Batches in the constraint model. One operation leads each batch and takes up the machine; the others join it."""

from collections import defaultdict
from collections.abc import Sequence

from shopsim.planning.cp.variables import Activity, Term, Variables

_NEAREST = 16  # with a hint, an operation may join one of so many others


def batches(v: Variables) -> None:
    """Sets each activity's `leaders` and `occupies`."""
    for stage, activities in v.by_stage.items():
        families: dict[int, list[Activity]] = defaultdict(list)
        for activity in activities if v.stages[stage].batch > 1 else ():
            families[activity.family].append(activity)
        for family in families.values():
            _form_batches(v, family, v.stages[stage].batch)


def _form_batches(v: Variables, family: list[Activity], size: int) -> None:
    """An operation can only join one that comes before it in this order, so that each batch has one possible leader."""
    family.sort(key=lambda activity: (activity.loose, activity.hint.rank))
    committed = v.problem.committed()
    followers: dict[Activity, list[Term]] = defaultdict(list)
    possible: list[Activity] = []
    for activity in family:
        hinted = activity.hinted_leader
        for leader in _candidates(v, activity, possible) if activity.loose else filter(None, [hinted]):
            joins = activity.leaders[leader] = v.boolean(leader is hinted)
            followers[leader].append(joins)
            if not activity.settled:
                _go_together(v, activity, leader, joins)
        _occupy_as_leader(v, activity)
        if not committed[activity.operation] and (activity.loose or not hinted):
            possible.append(activity)
    for leader, own in followers.items():
        v.cp.add(sum(own) <= (size - 1) * sum(leader.occupies.values()))


def _candidates(v: Variables, activity: Activity, possible: Sequence[Activity]) -> list[Activity]:
    found = [own for own in possible if own.job != activity.job and not own.times.keys().isdisjoint(activity.times)]
    if v.tuning.hint is None:
        return found
    found.sort(key=lambda own: (own is not activity.hinted_leader, abs(own.hint.start - activity.hint.start)))
    return found[:_NEAREST]


def _go_together(v: Variables, activity: Activity, leader: Activity, joins: Term) -> None:
    """A batch is at least as long as each of its operations, since they all have its start and its end."""
    for own, of_leader in ((activity.taken, leader.taken), (activity.start, leader.start), (activity.end, leader.end)):
        v.cp.add(own == of_leader).only_enforce_if(joins)
    for machine, chosen in activity.chosen.items():
        v.cp.add(chosen == leader.chosen.get(machine, 0)).only_enforce_if(joins)


def _occupy_as_leader(v: Variables, activity: Activity) -> None:
    """An operation that is not loose stays in the hint's batch."""
    if not activity.leaders:
        return
    leads = not activity.hinted_leader
    activity.occupies = {machine: v.boolean(leads and activity.hint.machine == machine) for machine in activity.chosen}
    for machine, occupies in activity.occupies.items():
        v.cp.add_implication(occupies, activity.chosen[machine])
    v.cp.add_exactly_one([*activity.occupies.values(), *activity.leaders.values()])
    if not activity.loose:
        v.cp.add_bool_and(activity.leaders.values())
