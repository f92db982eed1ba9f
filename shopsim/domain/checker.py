"""The referee of schedules. It shares no logic with the plant or the solvers, on purpose."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate, pairwise, takewhile
from operator import attrgetter

from shopsim.domain.calendar import Span
from shopsim.domain.job import Job
from shopsim.domain.schedule import Schedule, Setup, Task
from shopsim.domain.shop import Machine, Shop

# The ticks that a job really needs for a step, given its nominal time.
Durations = Callable[[str, int, int], int]


def violations(shop: Shop, jobs: Sequence[Job], schedule: Schedule, actual: Durations | None = None) -> list[str]:
    """Every broken rule, in words; an empty list for a valid schedule.

    A plan is held to nominal times and, in a no-wait shop, may never wait. Give `actual` to check
    what a plant did: there a disturbed job may wait, but only on its machine.
    """
    by_id = {job.id: job for job in jobs}
    routes: dict[str, list[Task]] = {job.id: [] for job in jobs}
    lanes: dict[str, list[Task]] = {name: [] for name in shop.machine}
    for task in schedule.tasks:
        if task.job not in routes or task.machine not in lanes or task.stage not in shop.stage:
            return [f"{task.job} on {task.machine}: no such job, stage or machine"]
        routes[task.job].append(task)
        lanes[task.machine].append(task)

    found: list[str] = []
    for name, tasks in routes.items():
        tasks.sort(key=attrgetter("step"))
        found += _route(by_id[name], tasks, schedule.cancelled.get(name))
    if found:
        return found

    setups: dict[str, list[Setup]] = defaultdict(list)
    for setup in schedule.setups:
        setups[setup.machine].append(setup)
    for tasks in routes.values():
        found += _precedence(shop, tasks, strict=shop.no_wait and actual is None)
    for name, tasks in lanes.items():
        tasks.sort(key=attrgetter("taken", "left"))
        last = max([0, *(task.end for task in tasks), *(setup.end for setup in setups[name])])
        stops = _Stops(shop, shop.machine[name], schedule.downtimes.get(name, ()), last)
        found += _overlaps(tasks, setups[name], shop.no_wait)
        found += _work(by_id, tasks, stops if stops.spans else None, actual, schedule.broken.get(name, ()))
        if setups[name] or any(stage.setup for stage in shop.stages_of[name]):
            found += _changeovers(shop, shop.machine[name], by_id, tasks, setups[name], stops)
    found += _buffers(shop, by_id, routes, schedule.cancelled)
    return found or list(_swaps(shop, routes, lanes))


class _Stops:
    """The times at which one machine cannot work."""

    def __init__(self, shop: Shop, machine: Machine, downtimes: Sequence[Span], horizon: int) -> None:
        spans = list(downtimes)
        if machine.calendar:
            spans += takewhile(lambda span: span[0] <= horizon, machine.calendar.closures(shop.scale))
        self.spans = len(spans)
        self._starts: list[int] = []
        self._ends: list[int] = []
        for start, end in sorted(spans):
            if self._ends and start <= self._ends[-1]:
                self._ends[-1] = max(self._ends[-1], end)
            else:
                self._starts.append(start)
                self._ends.append(end)
        self._lost = [0, *accumulate(e - s for s, e in zip(self._starts, self._ends, strict=True))]
        self._restarts = sorted(start for start, _ in downtimes) if machine.restarts else []

    def covers(self, time: int) -> bool:
        index = bisect_right(self._starts, time)
        return index > 0 and time < self._ends[index - 1]

    def working_time(self, start: int, end: int) -> int:
        return end - start - self._lost_until(end) + self._lost_until(start)

    def last_attempt(self, start: int, end: int) -> int:
        """Since when work between `start` and `end` counts: a failure may have thrown some away."""
        index = bisect_left(self._restarts, end)
        return max(start, self._restarts[index - 1]) if index else start

    def _lost_until(self, time: int) -> int:
        index = bisect_right(self._starts, time)
        return self._lost[index] - max(0, self._ends[index - 1] - time) if index else 0


def _route(job: Job, tasks: list[Task], cancelled: int | None) -> Iterator[str]:
    to_do = job.operations[job.steps_done :]
    stages = [operation.stage for operation in to_do]
    visited = [task.stage for task in tasks]
    if visited != (stages if cancelled is None else stages[: len(tasks)]):
        yield f"{job.id} visits {visited}, but its route is {stages}"
        return
    for number, (_, stage, machine, taken, start, end, left, step, done) in enumerate(tasks):
        if step != job.steps_done + number + 1:
            yield f"{job.id} has no task, or two, for step {job.steps_done + number + 1}"
        if machine not in to_do[number].times:
            yield f"{job.id} is not eligible for {machine}"
        if not job.release <= taken <= start <= end <= left:
            yield f"{job.id} at {stage} starts before its release, or its times are out of order"
        if not done and (number < len(tasks) - 1 or end != cancelled):
            yield f"{job.id} is left unfinished at {stage}"
        if cancelled is not None and left > cancelled:
            yield f"{job.id} is at {stage} after its cancellation"


def _precedence(shop: Shop, tasks: list[Task], strict: bool) -> Iterator[str]:
    for before, task in pairwise(tasks):
        transport = shop.stage[task.stage].transport.get(before.stage, 0)
        if task.taken < before.left or (task.done and task.start < before.left + transport):
            yield f"{task.job} starts at {task.stage} before it can be there"
        elif strict and task.start != before.end + transport:
            yield f"{task.job} waits before {task.stage} in a no-wait shop"


def _overlaps(tasks: list[Task], setups: list[Setup], ahead: bool) -> Iterator[str]:
    uses = [(task.taken, task.left, task.job) for task in tasks]
    if ahead:
        uses = sorted(uses + [(setup.start, setup.end, setup.job) for setup in setups])
    for (_, left, first), (taken, _, second) in pairwise(uses):
        if taken < left:
            yield f"{first} and {second} overlap on {(tasks or setups)[0].machine}"


def _work(
    jobs: Mapping[str, Job], tasks: list[Task], stops: _Stops | None, actual: Durations | None, broken: Sequence[int]
) -> Iterator[str]:
    for job, _, machine, _, start, end, _, step, done in tasks:
        if not done:
            continue
        nominal = jobs[job].operations[step - 1].times[machine]
        needed = actual(job, step, nominal) if actual else nominal
        worked = stops.working_time(stops.last_attempt(start, end), end) if stops else end - start
        if stops and ((stops.covers(start) and start not in broken) or (end > start and stops.covers(end - 1))):
            yield f"{job} starts or ends on {machine} while that is down or closed"
        elif worked != needed:
            yield f"{job} gets {worked} ticks of work on {machine} and needs {needed}"


def _changeovers(
    shop: Shop, machine: Machine, jobs: Mapping[str, Job], tasks: list[Task], setups: list[Setup], stops: _Stops
) -> Iterator[str]:
    mounted = machine.set_up_for
    visits: dict[str, list[Task]] = defaultdict(list)
    for task in tasks:
        visits[task.job].append(task)
    done: list[Task | Setup] = [task for task in tasks if task.done or task.start < task.end]
    done += [setup for setup in setups if setup.done]
    for item in sorted(done, key=lambda item: (item.start, item.end)):
        stage, job = shop.stage[item.stage], jobs[item.job]
        needed = stage.setup_time(mounted, job.product)
        mounted = job.product
        if isinstance(item, Task):
            if needed:
                yield f"{job.id} runs on {item.machine} without its setup"
            continue
        if (worked := stops.working_time(item.start, item.end)) != needed:
            yield f"the setup of {item.machine} for {job.id} takes {worked} ticks and needs {needed}"
        present = any(task.taken <= item.start and item.end <= task.start for task in visits[job.id])
        if not shop.no_wait and not present:
            yield f"the setup of {item.machine} for {job.id} runs without the job"


def _buffers(
    shop: Shop, jobs: Mapping[str, Job], routes: Mapping[str, list[Task]], cancelled: Mapping[str, int]
) -> Iterator[str]:
    changes: dict[str, list[tuple[int, int]]] = {
        stage.name: [] for stage in shop.stages if shop.places(stage.name) is not None
    }
    if not changes:
        return
    for name, tasks in routes.items():
        later = jobs[name].operations[jobs[name].steps_done + 1 :]
        for index, (task, following) in enumerate(zip(tasks, later, strict=False), 1):
            until = tasks[index].taken if index < len(tasks) else cancelled[name]
            if following.stage in changes and task.left < until:
                changes[following.stage] += [(task.left, 1), (until, -1)]
    for stage, moves in changes.items():
        most = max(accumulate(change for _, change in sorted(moves)), default=0)
        if most > (shop.places(stage) or 0):
            yield f"{most} jobs wait in front of {stage}, which has {shop.places(stage)} places"


def _swaps(shop: Shop, routes: Mapping[str, list[Task]], lanes: Mapping[str, list[Task]]) -> Iterator[str]:
    """Without a place to wait, a machine is empty only once its job has moved on. So jobs cannot trade machines."""
    if all(shop.places(name) != 0 for name in shop.stage):
        return
    following = {task: after for tasks in routes.values() for task, after in pairwise(tasks)}
    moves: TopologicalSorter[Task] = TopologicalSorter({after: [task] for task, after in following.items()})
    for tasks in lanes.values():
        for before, task in pairwise(tasks):
            moves.add(task, before)
            if (onward := following.get(before)) and onward != task and shop.places(onward.stage) == 0:
                moves.add(task, onward)
    try:
        moves.prepare()
    except CycleError as error:
        jobs = sorted({task.job for task in error.args[1]})
        yield f"{' and '.join(jobs)} trade machines with no place to wait in between"
