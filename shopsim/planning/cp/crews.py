"""Crews in the constraint model: at no time does more work go on than a crew has people.

Work keeps its person across a closure, since nobody else can use them then. That holds only among machines with the
same working hours, so each such group is limited on its own. With several groups the model is a relaxation.
"""

from collections import defaultdict
from typing import Any

from shopsim.planning.arrays import NONE
from shopsim.planning.cp.variables import Activity, Term, Variables


def crews(v: Variables) -> None:
    spells: dict[tuple[int, tuple[int, int]], list[Any]] = defaultdict(list)  # by crew and working hours
    for activity in v.activities:
        stage = v.stages[activity.stage]
        if stage.crew == NONE or activity.settled or not (stage.attended or activity.may_set_up):
            continue
        spell = _attendance(v, activity, stage.attended)
        groups: dict[tuple[int, int], list[int]] = defaultdict(list)
        for machine in activity.times:
            groups[v.hours_with_crew(machine, stage.crew)].append(machine)
        for hours, machines in groups.items():
            if len(groups) == 1 and not activity.leaders:
                spells[stage.crew, hours].append(v.cp.new_interval_var(*spell, ""))
            else:
                spells[stage.crew, hours].append(v.cp.new_optional_interval_var(*spell, _on(v, activity, machines), ""))
    for (crew, _), intervals in spells.items():
        v.cp.add_cumulative(intervals, [1] * len(intervals), int(v.problem.crews["size"][crew]))


def _attendance(v: Variables, activity: Activity, attended: bool) -> tuple[Term, Term, Term]:
    """From when, for how long and until when a person is needed."""
    hint = activity.hint
    if not activity.may_set_up:
        activity.attended_from = activity.start
        return activity.start, activity.size, activity.end
    since = hint.setup_start if activity.hinted_setup else hint.start
    activity.attended_from = start = v.integer(v.origin, v.horizon, since)
    v.cp.add(start >= activity.taken)
    v.cp.add(start + activity.setup <= activity.start)
    if attended:
        return start, v.integer(0, v.horizon, hint.end - since), activity.end
    length = v.integer(0, v.horizon, activity.hinted_setup)
    v.cp.add(length == activity.setup)
    return start, length, v.integer(v.origin, v.horizon, since + activity.hinted_setup)


def _on(v: Variables, activity: Activity, machines: list[int]) -> Term:
    """Whether the operation takes up one of these machines."""
    present = v.boolean(activity.hint.machine in machines and not activity.hinted_leader)
    v.cp.add(present == sum(activity.occupies[machine] for machine in machines))
    return present
