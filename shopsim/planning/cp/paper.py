"""The constraints of the paper's model IPMMPO-CP, one function for each equation."""

from collections import defaultdict
from typing import Any

from shopsim.planning.cp.variables import Term, Variables


def latest_end(v: Variables) -> Term:
    """Eq. 41: the makespan."""
    makespan = v.integer(0, v.horizon, max(activity.hint.end for activity in v.last))
    v.cp.add_max_equality(makespan, [activity.end for activity in v.last])
    return makespan


def stage_capacity(v: Variables) -> None:
    """Eqs. 42 and 43: at no time does a stage use more machines than it has. A batch has a place for each job."""
    occupied = {machine for activity in v.activities if activity.begun for machine in activity.times}
    for stage, activities in v.by_stage.items():
        machines = {machine for activity in activities for machine in activity.times}
        intervals, places = [activity.interval for activity in activities], v.stages[stage].batch
        for machine in sorted(machines - occupied):
            if (free := v.machines[machine].free) > v.origin:
                intervals.append(v.cp.new_fixed_size_interval_var(v.origin, free - v.origin, ""))
        v.cp.add_cumulative(intervals, [1] * len(intervals), len(machines) * places)


def end_before_start(v: Variables) -> None:
    """Eq. 44: a job's operations follow each other, after its release and with transport in between."""
    for activity in v.activities:
        if activity.previous:
            # Without a place in the buffer, a machine takes up the job first and then waits for its transport.
            arrives = activity.start if v.has_buffer(activity) else activity.taken
            v.cp.add(arrives >= activity.previous.left + activity.transport)
        elif (release := v.jobs[activity.job].release) > v.origin and not activity.begun:
            v.cp.add(activity.taken >= release)


def end_at_start(v: Variables) -> None:
    """Eq. 48, in place of Eq. 44 for no-wait flow."""
    for activity in v.activities:
        if activity.previous:
            v.cp.add(activity.taken == activity.previous.end)
        elif (release := v.jobs[activity.job].release) > v.origin:
            v.cp.add(activity.taken >= release)


def alternative(v: Variables) -> dict[int, list[Any]]:
    """Eq. 45: each operation equals exactly one of its optional intervals. Returns those by machine."""
    on_machine = defaultdict(list)
    for activity in v.activities:
        if not activity.chosen:
            continue
        if activity.loose:
            v.cp.add_exactly_one(activity.chosen.values())
        stretches = v.stretches(activity)
        if not isinstance(activity.size, int):
            work = sum(time * activity.chosen[machine] for machine, time in activity.times.items())
            v.cp.add(activity.size >= work if stretches else activity.size == work)
        for machine, chosen in activity.occupies.items():
            if not (activity.loose or activity.leaders):  # it is sure to be there
                interval = activity.interval
            elif activity.span is activity.size and not stretches:
                time = activity.times[machine]
                interval = v.cp.new_optional_fixed_size_interval_var(activity.start, time, chosen, "")
            else:
                interval = v.cp.new_optional_interval_var(activity.taken, activity.span, activity.left, chosen, "")
            on_machine[machine].append(interval)
            if activity.loose and (free := v.machines[machine].free) > v.origin and not activity.begun:
                v.cp.add(activity.taken >= free).only_enforce_if(chosen)
    return on_machine


def no_overlap(v: Variables, on_machine: dict[int, list[Any]]) -> None:
    """Eq. 46: a machine does one thing at a time."""
    for intervals in on_machine.values():
        v.cp.add_no_overlap(intervals)
