"""The rules for one machine: one load at a time, sound batches, all the work, and the setups in between."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from operator import attrgetter

from shopsim.domain.calendar import without
from shopsim.domain.checker.stops import Stops, closures_until
from shopsim.domain.job import Job
from shopsim.domain.schedule import Attendance, Schedule, Setup, Task
from shopsim.domain.shop import Machine, Shop

# The ticks that a job really needs for a step, given its nominal time and how often it has done the step before.
Durations = Callable[[str, int, int, int], int]
Load = Sequence[Task]  # what a machine takes up at once: one task, or a batch


class Lane:
    """All that one machine does."""

    def __init__(
        self,
        shop: Shop,
        machine: Machine,
        jobs: Mapping[str, Job],
        schedule: Schedule,
        tasks: list[Task],
        setups: list[Setup],
        attendances: list[Attendance],
    ) -> None:
        self._shop, self._machine, self._jobs, self._schedule = shop, machine, jobs, schedule
        self._tasks, self._setups = tasks, setups
        self.loads = _as_loads(tasks)
        horizon = max([0, *(task.end for task in tasks), *(setup.end for setup in setups)])
        downtimes = schedule.downtimes.get(machine.name, ())
        stopped = [*downtimes, *closures_until(machine.calendar, shop.scale, horizon)]
        self._stops = Stops(stopped) if stopped else None
        self._restarts = sorted(start for start, _ in downtimes) if machine.restarts else []
        self._attended = {
            crew: sorted((own.start, own.end) for own in attendances if own.crew == crew)
            for crew in {stage.crew for stage in shop.stages_of[machine.name] if stage.crew}
        }
        self._stops_with = {  # by crew
            crew: Stops([*stopped, *without([(0, horizon)], spans)]) for crew, spans in self._attended.items()
        }

    def violations(self, actual: Durations | None) -> Iterator[str]:
        yield from self._overlaps()
        for load in self.loads:
            if load[0].batch and (fault := self._fault_of_batch(load)):
                yield f"the batch of {load[0].job} on {self._machine.name} {fault}"
            elif fault := self._fault_of_work(load, actual):
                yield fault
        if self._setups or any(stage.setup for stage in self._shop.stages_of[self._machine.name]):
            yield from self._changeovers()

    def _overlaps(self) -> Iterator[str]:
        uses = [(load[0].taken, load[-1].left, load[0].job) for load in self.loads]
        if self._shop.no_wait:  # there a setup is done before its job comes
            uses = sorted(uses + [(setup.start, setup.end, setup.job) for setup in self._setups])
        for (_, left, first), (taken, _, second) in pairwise(uses):
            if taken < left:
                yield f"{first} and {second} overlap on {self._machine.name}"

    def _fault_of_batch(self, batch: Load) -> str:
        if len(batch) > (most := self._shop.stage[batch[0].stage].batch):
            return f"has {len(batch)} jobs, and there is room for {most}"
        if len({(task.stage, self._family(task)) for task in batch}) > 1:
            return "mixes families or stages"
        done = {(task.start, task.end) for task in batch if task.done}
        if len(done) > 1 or len({task.taken for task in batch}) > 1:
            return "does not start and end together"
        return ""

    def _fault_of_work(self, load: Load, actual: Durations | None) -> str:
        task = load[0] if load[0].done else next((own for own in load if own.done), None)
        if task is None:
            return ""
        job, stage, machine, _, start, end = task[:6]
        stops, worked = self._stops, end - start
        if stops:
            broken = self._schedule.broken.get(machine, ())
            if (stops.covers(start) and start not in broken) or (end > start and stops.covers(end - 1)):
                return f"{job} starts or ends on {machine} while that is down or closed"
        if self._attended and self._shop.stage[stage].attended:
            crew = self._shop.stage[stage].crew
            if not self._is_attended(crew, start):
                return f"{job} starts on {machine} without anybody of {crew}"
            stops = self._stops_with[crew]
        if stops:
            worked = stops.working_time(self._last_attempt(start, end), end)
        needed = [self._time_of(own, actual) for own in (self._pacesetters(load, start) if task.batch else load)]
        return "" if worked in needed else f"{job} gets {worked} ticks of work on {machine} and needs {needed[0]}"

    def _pacesetters(self, batch: Load, start: int) -> list[Task]:
        """The jobs that a batch may have its time from. One cancelled in the tick of the start may have been in it."""
        surely_in = [task for task in batch if task.done or task.end > start]
        longest = max(self._time_of(task, None) for task in surely_in)
        return [task for task in batch if task.end >= start and self._time_of(task, None) >= longest]

    def _time_of(self, task: Task, actual: Durations | None) -> int:
        job, schedule = self._jobs[task.job], self._schedule
        if not task.reworks:
            nominal = job.operations[task.step - 1].times[task.machine]
            return actual(job.id, task.step, nominal, 0) if actual else nominal
        nominal = schedule.operation(job, task).times[task.machine]
        return actual(job.id, task.step, nominal, schedule.repeats(task)) if actual else nominal

    def _last_attempt(self, start: int, end: int) -> int:
        """Since when work between `start` and `end` counts: a failure may have thrown some away."""
        index = bisect_left(self._restarts, end)
        return max(start, self._restarts[index - 1]) if index else start

    def _is_attended(self, crew: str, time: int) -> bool:
        spans = self._attended[crew]
        index = bisect_right(spans, time, key=lambda span: span[0])
        return index > 0 and time <= spans[index - 1][1]

    def _family(self, task: Task) -> str:
        return self._jobs[task.job].family(task.step - 1)

    def _changeovers(self) -> Iterator[str]:
        mounted, name = self._machine.set_up_for, self._machine.name
        visits: dict[str, list[Task]] = defaultdict(list)
        for task in self._tasks:
            visits[task.job].append(task)
        done: list[Task | Setup] = [task for task in self._tasks if task.done or task.start < task.end]
        done += [setup for setup in self._setups if setup.done]
        for item in sorted(done, key=lambda item: (item.start, item.end)):
            stage = self._shop.stage[item.stage]
            family = self._family(item) if isinstance(item, Task) else item.family or self._jobs[item.job].product
            needed, mounted = stage.setup_time(mounted, family), family
            if isinstance(item, Task):
                if needed:
                    yield f"{item.job} runs on {name} without its setup"
                continue
            stops = self._stops_with.get(stage.crew, self._stops)
            if (worked := stops.working_time(item.start, item.end) if stops else item.end - item.start) != needed:
                yield f"the setup of {name} for {item.job} takes {worked} ticks and needs {needed}"
            present = any(task.taken <= item.start and item.end <= task.start for task in visits[item.job])
            if not self._shop.no_wait and not present:
                yield f"the setup of {name} for {item.job} runs without the job"


def _as_loads(tasks: list[Task]) -> list[Load]:
    """In the order in which they are taken up. Within a batch, the job that leaves last comes last."""
    tasks.sort(key=attrgetter("taken", "left"))
    if not any(task.batch for task in tasks):
        return [(task,) for task in tasks]
    loads: dict[int, list[Task]] = defaultdict(list)
    for position, task in enumerate(tasks, 1):
        loads[task.batch or -position].append(task)
    return sorted(loads.values(), key=lambda load: (load[0].taken, load[-1].left))
