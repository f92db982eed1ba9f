"""The constraints of the paper's model IPMMPO-CP, one function for each equation."""

from collections import defaultdict
from typing import Any

from shopsim.planning.cp_variables import Term, Variables


def latest_end(v: Variables) -> Term:
    """Eq. 41: the makespan."""
    makespan = v.integer(0, v.horizon, max(v.known.end[activity.at] for activity in v.last.values()))
    v.cp.add_max_equality(makespan, [activity.end for activity in v.last.values()])
    return makespan


def stage_capacity(v: Variables) -> None:
    """Eqs. 42 and 43: at no time does a stage use more machines than it has."""
    for stage, activities in v.by_stage.items():
        frees = v.problem.free[v.problem.machines(stage)].tolist()
        intervals = [activity.interval for activity in activities]
        intervals += [
            v.cp.new_fixed_size_interval_var(v.origin, free - v.origin, "") for free in frees if free > v.origin
        ]
        v.cp.add_cumulative(intervals, [1] * len(intervals), len(frees))


def end_before_start(v: Variables) -> None:
    """Eq. 44: a job's operations follow each other, after its release and with transport in between."""
    for activity in v.activities:
        ready = activity.previous.left if activity.previous else int(v.problem.release[activity.job])
        lag = int(v.problem.lag[activity.at])
        if activity.previous or ready + lag > v.origin:
            v.cp.add((activity.start if v.problem.places[activity.stage] >= 0 else activity.taken) >= ready + lag)


def end_at_start(v: Variables) -> None:
    """Eq. 48, in place of Eq. 44 for no-wait flow."""
    for activity in v.activities:
        if activity.previous:
            v.cp.add(activity.taken == activity.previous.end)
        elif (release := int(v.problem.release[activity.job])) > v.origin:
            v.cp.add(activity.taken >= release)


def alternative(v: Variables) -> dict[int, list[Any]]:
    """Eq. 45: each operation equals exactly one of its optional intervals. Returns those by machine."""
    on_machine = defaultdict(list)
    for activity in v.activities:
        if not activity.chosen:
            continue
        v.cp.add_exactly_one(activity.chosen.values())
        pauses = v.pauses(activity.stage)
        if not isinstance(activity.size, int):
            work = sum(time * activity.chosen[machine] for machine, time in activity.times.items())
            v.cp.add(activity.size >= work if pauses else activity.size == work)
        for machine, chosen in activity.chosen.items():
            if activity.span is activity.size and not pauses:
                time = activity.times[machine]
                interval = v.cp.new_optional_fixed_size_interval_var(activity.start, time, chosen, "")
            else:
                interval = v.cp.new_optional_interval_var(activity.taken, activity.span, activity.left, chosen, "")
            on_machine[machine].append(interval)
            if (free := int(v.problem.free[machine])) > v.origin:
                v.cp.add(activity.taken >= free).only_enforce_if(chosen)
    return on_machine


def no_overlap(v: Variables, on_machine: dict[int, list[Any]]) -> None:
    """Eq. 46: a machine does one thing at a time."""
    for intervals in on_machine.values():
        v.cp.add_no_overlap(intervals)
