"""The referee of schedules. It shares no logic with the plant or the solvers, on purpose."""

from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter

from shopsim.domain.checker import buffers, crews, routes
from shopsim.domain.checker.machines import Durations, Lane, as_loads
from shopsim.domain.job import Job
from shopsim.domain.schedule import Attendance, Schedule, Setup, Task
from shopsim.domain.shop import Shop


def violations(shop: Shop, jobs: Sequence[Job], schedule: Schedule, actual: Durations | None = None) -> list[str]:
    """Every broken rule, in words; an empty list for a valid schedule.

    A plan is held to nominal times and, in a no-wait shop, may never wait. Give `actual` to check
    what a plant did: there a disturbed job may wait, but only on its machine.
    """
    by_id = {job.id: job for job in jobs}
    of_job: dict[str, list[Task]] = {job.id: [] for job in jobs}
    of_machine: dict[str, list[Task]] = {name: [] for name in shop.machine}
    for task in schedule.tasks:
        if task.job not in of_job or task.machine not in of_machine or task.stage not in shop.stage:
            return [f"{task.job} on {task.machine}: no such job, stage or machine"]
        of_job[task.job].append(task)
        of_machine[task.machine].append(task)

    found: list[str] = []
    for name, tasks in of_job.items():
        tasks.sort(key=attrgetter("reworks", "step"))
        found += routes.follows_route(by_id[name], tasks, schedule)
    if found:
        return found

    for name, tasks in of_job.items():
        found += routes.precedence(shop, tasks, strict=shop.no_wait and actual is None)
        if by_id[name].after:
            found += routes.waits_for_parts(by_id[name], of_job, schedule)

    setups: dict[str, list[Setup]] = defaultdict(list)
    for setup in schedule.setups:
        setups[setup.machine].append(setup)
    attendances: dict[str, list[Attendance]] = defaultdict(list)
    for attendance in schedule.attendances:
        attendances[attendance.machine].append(attendance)
    for name, machine in shop.machine.items():
        found += Lane(shop, machine, by_id, schedule, of_machine[name], setups[name], attendances[name]).violations(
            actual
        )
    found += crews.violations(shop, schedule.attendances)
    found += buffers.overflows(shop, by_id, of_job, schedule)
    return found or list(buffers.swaps(shop, of_job, map(as_loads, of_machine.values())))
