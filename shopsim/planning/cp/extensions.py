"""Constraints for what the paper's shop does not have: committed work, setups, buffers, calendars, a previous plan.

Crews, batches and orders have files of their own.
"""

from collections import defaultdict
from itertools import pairwise, product
from typing import Any

import numpy as np

from shopsim.planning.arrays import NONE
from shopsim.planning.cp.variables import Activity, Term, Variables

# Per operation and machine: the first so many, or so many around its place in the hint. Leaving out others only
# relaxes the model.
_MOST_CLOSURES = 12
_HINTED_CLOSURES = 3


def _hinted_sequence(v: Variables, machine: int) -> list[Activity]:
    """Of a batch, only its first operation."""
    hinted = (own for own in v.by_machine[machine] if own.hint.machine == machine and not own.hinted_leader)
    return sorted(hinted, key=lambda own: own.hint.rank)


def assemblies(v: Variables) -> None:
    """A job is taken up once its parts are complete."""
    for assembly in v.problem.assemblies():
        first = v.activities[v.jobs[assembly].first]
        for part in v.problem.parts_of(assembly).tolist():
            v.cp.add(first.taken >= v.last[part].end)
            if v.tuning.sequenced:
                v.cp.add(first.rank > v.last[part].rank)


def keep_order(v: Variables) -> None:
    """Operations that are not loose keep their order on each machine, and loose ones come after committed work."""
    committed = v.problem.committed().tolist()
    for machine, activities in v.by_machine.items():
        kept = [activity for activity in _hinted_sequence(v, machine) if not activity.loose]
        for first in [activity for activity in kept if not activity.begun][:1]:
            v.cp.add(first.taken >= v.machines[machine].free)
        for before, after in pairwise(kept):
            v.cp.add(after.taken >= before.left)
        for last in [activity for activity in kept if committed[activity.operation]][-1:]:
            for activity in activities:
                if activity.loose:
                    v.cp.add(activity.taken >= last.left).only_enforce_if(activity.chosen[machine])


def setups(v: Variables) -> None:
    """A circuit through each machine's operations says who follows whom, and so which setup is due."""
    due: dict[Activity, list[Term]] = defaultdict(list)
    for machine, activities in v.by_machine.items():
        members = [activity for activity in activities if not activity.begun]
        if any(v.stages[activity.stage].sets_up for activity in members):
            _circuit(v, machine, members, due)
    for activity, terms in due.items() if not v.problem.no_wait else ():
        activity.setup = sum(terms)
        v.cp.add(activity.start >= activity.taken + activity.setup)


def _circuit(v: Variables, machine: int, members: list[Activity], due: dict[Activity, list[Term]]) -> None:
    """None stands for the machine before its first operation and after its last."""
    node: dict[Activity | None, int] = {activity: number for number, activity in enumerate([None, *members])}
    sequence = [activity for activity in _hinted_sequence(v, machine) if not activity.begun]
    hinted = set(pairwise([None, *sequence, None]))
    arcs: list[Any] = [(node[activity], node[activity], ~activity.occupies[machine]) for activity in members]
    for before, after in _possible_neighbours(members, sequence):
        follows = v.boolean((before, after) in hinted)
        arcs.append((node[before], node[after], follows))
        if after is None:
            continue
        mounted = before.family if before else v.machines[machine].mounted
        setup = 0 if mounted == NONE else int(v.problem.setup[after.stage, mounted, after.family])
        free = before.left if before else v.machines[machine].free
        v.cp.add(after.taken >= free + (setup if v.problem.no_wait else 0)).only_enforce_if(follows)
        if before and v.tuning.sequenced:
            v.cp.add(after.rank > before.rank).only_enforce_if(follows)
        if setup:
            due[after].append(setup * follows)
            after.hinted_setup += setup * ((before, after) in hinted)
    v.cp.add_circuit(arcs)


def _possible_neighbours(
    members: list[Activity], sequence: list[Activity]
) -> list[tuple[Activity | None, Activity | None]]:
    """Loose operations may go where the hint has one, or else between the kept ones around that time."""
    loose: list[Activity | None] = [activity for activity in members if activity.loose]
    times = [activity.hint.taken for activity in loose if activity]
    since, until = min(times, default=0), max(times, default=0)
    pairs = [(before, after) for before, after in product(loose, loose) if before is not after]
    for before, after in pairwise([None, *(activity for activity in sequence if not activity.loose), None]):
        pairs.append((before, after))
        if (not before or before.hint.taken <= until) and (not after or after.hint.taken >= since):
            pairs += [*product([before], loose), *product(loose, [after])]
    return list(dict.fromkeys(pairs))


def buffers(v: Variables) -> None:
    """From leaving one machine to being taken by the next, a job needs a place in the buffer.

    The model may give a place to any job, and the plant gives it to the first that asks. So this is a relaxation.
    """
    for stage, activities in v.by_stage.items():
        places = v.stages[stage].places
        waiting = [own for own in activities if v.has_buffer(own) and (own.previous or v.jobs[own.job].parked)]
        stays = [_stay(v, activity, places) for activity in waiting]
        if stays and places:
            v.cp.add_cumulative(stays, [1] * len(stays), places)


def _stay(v: Variables, activity: Activity, places: int) -> Any:
    left, hinted = (activity.previous.left, activity.previous.hint.left) if activity.previous else (v.origin, v.origin)
    stay = v.integer(0, v.horizon if places else 0, activity.hint.taken - hinted)
    if activity.transport:
        called = v.boolean(activity.hint.taken == hinted)
        v.cp.add(stay == 0).only_enforce_if(called)
        v.cp.add(activity.start >= activity.taken + activity.transport + activity.setup).only_enforce_if(called)
        v.cp.add(stay >= activity.transport).only_enforce_if(~called)
    return v.cp.new_interval_var(left, stay, activity.taken, "")


def calendars(v: Variables) -> None:
    """Processing lies before a closure, after it, or across it and then takes that much longer."""
    for activity in filter(v.pauses, v.activities):
        sharing: dict[tuple[int, int], list[int]] = defaultdict(list)
        for machine in activity.chosen:
            sharing[v.hours(activity, machine)].append(machine)
        for (first, end), machines in sharing.items():
            used, hinted = sum(activity.chosen[own] for own in machines), activity.hint.machine in machines
            pauses = [_pause(v, activity, span, used, hinted) for span in _near(v, activity, first, end)]
            for machine in machines if pauses else ():
                v.cp.add(activity.size >= activity.times[machine] + sum(pauses)).only_enforce_if(
                    activity.chosen[machine]
                )


def _near(v: Variables, activity: Activity, first: int, end: int) -> list[list[int]]:
    closed = v.problem.closed[first:end]
    earliest = v.origin if v.tuning.earliest is None else v.tuning.earliest[activity.operation]
    near = closed[(closed[:, 1] > earliest) & (closed[:, 0] < v.horizon)]
    if v.tuning.hint is not None:
        near = near[max(0, np.searchsorted(near[:, 1], activity.hint.start) - 1) :][:_HINTED_CLOSURES]
    return near[:_MOST_CLOSURES].tolist()


def _pause(v: Variables, activity: Activity, span: list[int], used: Term, hinted: bool) -> Term:
    since, until = span
    start, end = activity.hint.start, activity.hint.end
    before, after = v.boolean(hinted and end <= since), v.boolean(hinted and start >= until)
    across = v.boolean(hinted and end > since and start < until)
    v.cp.add(before + across + after == used)
    v.cp.add(activity.end <= since).only_enforce_if(before)
    v.cp.add(activity.start < since).only_enforce_if(before)  # even work of no length begins only in working time
    v.cp.add(activity.start < since).only_enforce_if(across)
    v.cp.add(activity.start >= until).only_enforce_if(after)
    return (until - since) * across


def change_costs(v: Variables) -> Term:
    """The price of departing from the previous plan."""
    weights, terms = v.problem.weights, []
    for activity, (start, machine) in zip(v.activities, v.problem.previous.tolist(), strict=False):
        if machine != NONE and weights.move:
            terms.append(weights.move * (1 - activity.chosen.get(machine, 0)))
        if machine != NONE and weights.shift:
            moved = v.integer(0, max(v.horizon, start), abs(activity.hint.start - start))
            v.cp.add(moved >= activity.start - start)
            v.cp.add(moved >= start - activity.start)
            terms.append(weights.shift * moved)
    return sum(terms)
