"""Constraints for what the paper's shop does not have: setups, buffers, calendars and other objectives."""

from collections import defaultdict
from itertools import pairwise, product
from typing import Any

import numpy as np

from shopsim.planning.cp_variables import Activity, Term, Variables

# Per operation and machine: the first so many, or so many around its place in the hint. Leaving out others only
# relaxes the model.
_MOST_CLOSURES = 12
_HINTED_CLOSURES = 3


def known_lanes(v: Variables, stage: int) -> dict[int, list[Activity]]:
    """The activities of each machine of a stage, in the hint's order."""
    by_job = {activity.job: activity for activity in v.by_stage[stage]}
    lanes = defaultdict(list)
    for job in v.known.sequence(stage).tolist():
        if job in by_job:
            lanes[int(v.known.machine[job, stage])].append(by_job[job])
    return lanes


def keep_order(v: Variables) -> None:
    """Operations outside the neighbourhood stay in the order that they have on their machines."""
    for stage in list(v.by_stage):
        for lane in known_lanes(v, stage).values():
            for before, after in pairwise(activity for activity in lane if not activity.loose):
                v.cp.add(after.taken >= before.left)


def setups(v: Variables) -> None:
    """A circuit through each machine's operations says who follows whom, and so which setup is due."""
    for stage, activities in list(v.by_stage.items()):
        if not v.sets_up(stage):
            continue
        lanes = known_lanes(v, stage)
        due: dict[Activity, list[Term]] = defaultdict(list)
        for machine in v.problem.machines(stage):
            _circuit(v, stage, machine, [a for a in activities if machine in a.chosen], lanes[machine], due)
        for activity in activities if not v.problem.no_wait else ():
            activity.setup = sum(due[activity])
            v.cp.add(activity.start >= activity.taken + activity.setup)


def _circuit(
    v: Variables,
    stage: int,
    machine: int,
    members: list[Activity],
    lane: list[Activity],
    due: dict[Activity, list[Term]],
) -> None:
    problem = v.problem
    node: dict[Activity | None, int] = {activity: number for number, activity in enumerate([None, *members])}
    hinted = set(pairwise([None, *lane, None]))
    loose = [activity for activity in members if activity.loose]
    kept = [None, *(activity for activity in lane if not activity.loose), None]
    # Loose operations may go where the hint has one, or else between the kept ones around that time.
    since = min((v.known.taken[activity.at] for activity in loose), default=0)
    until = max((v.known.taken[activity.at] for activity in loose), default=0)
    pairs = dict.fromkeys(pair for pair in product(loose, loose) if pair[0] is not pair[1])
    for before, after in pairwise(kept):
        pairs[before, after] = None  # type: ignore[index]
        if (not before or v.known.taken[before.at] <= until) and (not after or v.known.taken[after.at] >= since):
            pairs.update(dict.fromkeys([*product([before], loose), *product(loose, [after])]))  # type: ignore[list-item]
    arcs: list[Any] = [(node[a], node[a], ~a.chosen[machine]) for a in members]
    for before, after in pairs:
        follows = v.boolean((before, after) in hinted)
        arcs.append((node[before], node[after], follows))
        if after is None:
            continue
        mounted = problem.product[before.job] if before else problem.mounted[machine]
        setup = int(problem.setup[stage, mounted, problem.product[after.job]]) if mounted >= 0 else 0
        free = before.left if before else int(problem.free[machine])
        v.cp.add(after.taken >= free + (setup if problem.no_wait else 0)).only_enforce_if(follows)
        if setup:
            due[after].append(setup * follows)
    if members:
        v.cp.add_circuit(arcs)


def buffers(v: Variables) -> None:
    """From leaving one machine to being taken by the next, a job needs a place in the buffer."""
    problem, known = v.problem, v.known
    for stage, activities in list(v.by_stage.items()):
        places, stays = int(problem.places[stage]), []
        for activity in activities if places >= 0 else ():
            if activity.previous:
                left, hinted = activity.previous.left, known.left[activity.previous.at]
            elif problem.holds[activity.job] >= 0:
                left, hinted = _leave_held_machine(v, activity)
            else:
                v.cp.add(activity.taken >= int(problem.release[activity.job] + problem.lag[activity.at]))
                if not problem.parked[activity.job]:
                    continue
                left = hinted = v.origin
            stay = v.integer(0, v.horizon if places else 0, known.taken[activity.at] - hinted)
            stays.append(v.cp.new_interval_var(left, stay, activity.taken, ""))
            if lag := int(problem.lag[activity.at]):
                called = v.boolean(known.taken[activity.at] == hinted)
                v.cp.add(stay == 0).only_enforce_if(called)
                v.cp.add(activity.start >= activity.taken + lag + activity.setup).only_enforce_if(called)
                v.cp.add(stay >= lag).only_enforce_if(~called)
        if stays and places:
            v.cp.add_cumulative(stays, [1] * len(stays), places)


def _leave_held_machine(v: Variables, activity: Activity) -> tuple[Term, int]:
    problem, known = v.problem, v.known
    machine, ready = int(problem.holds[activity.job]), int(problem.release[activity.job])
    users = [other for other in v.activities if machine in other.chosen]
    taken, lag = int(known.taken[activity.at]), int(problem.lag[activity.at])
    needed = min((int(known.taken[o.at]) for o in users if known.machine[o.at] == machine), default=taken)
    direct = needed >= taken and known.setup_start[activity.at] >= taken + lag
    hinted = taken if direct else min(needed, taken - lag)
    left = v.integer(ready, v.horizon, hinted)
    for other in users:
        v.cp.add(other.taken >= left).only_enforce_if(other.chosen[machine])
    return left, hinted


def calendars(v: Variables) -> None:
    """Processing lies before a closure, after it, or across it and then takes that much longer."""
    problem, known = v.problem, v.known
    for activity in v.activities:
        earliest = v.origin if v.tuning.earliest is None else v.tuning.earliest[activity.at]
        pauses: dict[tuple[int, int], Term] = {}
        for machine, chosen in activity.chosen.items():
            rows = tuple(problem.closed_of[machine].tolist())
            sharing = [m for m in activity.chosen if tuple(problem.closed_of[m].tolist()) == rows]
            if rows not in pauses:
                closed = problem.closed[rows[0] : rows[1]]
                near = closed[(closed[:, 1] > earliest) & (closed[:, 0] < v.horizon)]
                if v.tuning.hint:
                    near = near[max(0, np.searchsorted(near[:, 1], known.start[activity.at]) - 1) :][:_HINTED_CLOSURES]
                used = sum(activity.chosen[m] for m in sharing)
                pauses[rows] = sum(
                    _pause(v, activity, span, used, known.machine[activity.at] in sharing)
                    for span in near[:_MOST_CLOSURES].tolist()
                )
            if not isinstance(pauses[rows], int):
                v.cp.add(activity.size >= activity.times[machine] + pauses[rows]).only_enforce_if(chosen)


def _pause(v: Variables, activity: Activity, span: list[int], used: Term, hinted: bool) -> Term:
    since, until = span
    start, end = v.known.start[activity.at], v.known.end[activity.at]
    before, after = v.boolean(hinted and end <= since), v.boolean(hinted and start >= until)
    across = v.boolean(hinted and end > since and start < until)
    v.cp.add(before + across + after == used)
    v.cp.add(activity.end <= since).only_enforce_if(before)
    v.cp.add(activity.start < since).only_enforce_if(across)
    v.cp.add(activity.start >= until).only_enforce_if(after)
    return (until - since) * across


def job_costs(v: Variables) -> Term:
    """Weighted tardiness and completion times."""
    problem, terms = v.problem, []
    for job, activity in v.last.items():
        if weight := int(problem.tardy_weight[job]):
            due = int(problem.due[job])
            late = v.integer(0, max(0, v.horizon - due), max(0, v.known.end[activity.at] - due))
            v.cp.add(late >= activity.end - due)
            terms.append(weight * late)
        if problem.finish_weight:
            terms.append(problem.finish_weight * activity.end)
    return sum(terms)


def change_costs(v: Variables) -> Term:
    """The price of departing from the previous plan."""
    problem, terms = v.problem, []
    for activity in v.activities:
        machine, start = int(problem.planned_machine[activity.at]), int(problem.planned_start[activity.at])
        if machine >= 0 and problem.move_weight:
            terms.append(problem.move_weight * (1 - activity.chosen.get(machine, 0)))
        if machine >= 0 and problem.shift_weight:
            moved = v.integer(0, max(v.horizon, start), abs(v.known.start[activity.at] - start))
            v.cp.add(moved >= activity.start - start)
            v.cp.add(moved >= start - activity.start)
            terms.append(problem.shift_weight * moved)
    return sum(terms)
