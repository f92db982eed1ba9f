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
        self._loads = as_loads(tasks)
        horizon = max(map(attrgetter("end"), [*tasks, *setups]), default=0)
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
        for load in self._loads:
            task = load[0]
            if task.batch:
                yield from self._faults_of_batch(load, actual)
            elif task.done and (fault := self._fault_of_work(task, [self._time_of(task, actual)])):
                yield fault
        if self._setups or any(stage.setup for stage in self._shop.stages_of[self._machine.name]):
            yield from self._changeovers()

    def _overlaps(self) -> Iterator[str]:
        uses = [(load[0].taken, load[-1].left, load[0].job) for load in self._loads]
        if self._shop.no_wait:  # there a setup is done before its job comes
            uses = sorted(uses + [(setup.start, setup.end, setup.job) for setup in self._setups])
        for (_, left, first), (taken, _, second) in pairwise(uses):
            if taken < left:
                yield f"{first} and {second} overlap on {self._machine.name}"

    def _faults_of_batch(self, batch: Load, actual: Durations | None) -> Iterator[str]:
        subject, done = f"the batch of {batch[0].job} on {self._machine.name}", [task for task in batch if task.done]
        if len(batch) > (most := self._shop.stage[batch[0].stage].batch):
            yield f"{subject} has {len(batch)} jobs, and there is room for {most}"
        elif len({(task.stage, self._family(task)) for task in batch}) > 1:
            yield f"{subject} mixes families or stages"
        elif len({(task.start, task.end) for task in done}) > 1 or len({task.taken for task in batch}) > 1:
            yield f"{subject} does not start and end together"
        elif done:
            needed = [self._time_of(task, actual) for task in self._pacesetters(batch, done[0].start)]
            if fault := self._fault_of_work(done[0], needed):
                yield fault

    def _fault_of_work(self, task: Task, needed: list[int]) -> str:
        """It must get one of the `needed` times."""
        stops, start, end = self._stops, task.start, task.end
        if stops and self._is_at_a_stop(task, stops):
            return f"{task.job} starts or ends on {task.machine} while that is down or closed"
        if self._attended and (stage := self._shop.stage[task.stage]).attended:
            if not self._is_attended(stage.crew, start):
                return f"{task.job} starts on {task.machine} without anybody of {stage.crew}"
            stops = self._stops_with[stage.crew]
        worked = stops.working_time(self._last_attempt(start, end), end) if stops else end - start
        if worked in needed:
            return ""
        return f"{task.job} gets {worked} ticks of work on {task.machine} and needs {needed[0]}"

    def _is_at_a_stop(self, task: Task, stops: Stops) -> bool:
        """A machine that is broken by hand may have started in the same tick."""
        if stops.covers(task.start) and task.start not in self._schedule.broken.get(task.machine, ()):
            return True
        return task.end > task.start and stops.covers(task.end - 1)

    def _pacesetters(self, batch: Load, start: int) -> list[Task]:
        """The jobs that a batch may have its time from. One cancelled in the tick of the start may have been in it."""
        surely_in = [task for task in batch if task.done or task.end > start]
        longest = max(self._time_of(task, None) for task in surely_in)
        return [task for task in batch if task.end >= start and self._time_of(task, None) >= longest]

    def _time_of(self, task: Task, actual: Durations | None) -> int:
        job = self._jobs[task.job]
        if task.reworks:
            operation, repeats = self._schedule.operation(job, task), self._schedule.repeats(task)
        else:
            operation, repeats = job.operations[task.step - 1], 0
        nominal = operation.times[task.machine]
        return actual(task.job, task.step, nominal, repeats) if actual else nominal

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


def as_loads(tasks: list[Task]) -> list[Load]:
    """In the order in which they are taken up. Within a batch, the job that leaves last comes last."""
    tasks.sort(key=attrgetter("taken", "left"))
    if not any(map(attrgetter("batch"), tasks)):
        return list(zip(tasks))
    loads: dict[int, list[Task]] = defaultdict(list)
    for position, task in enumerate(tasks, 1):
        loads[task.batch or -position].append(task)
    return sorted(loads.values(), key=lambda load: (load[0].taken, load[-1].left))
