"""How machines and queues were used over time. Times are ticks."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shopsim.domain.calendar import Span
from shopsim.domain.distributions import Floats
from shopsim.domain.job import Job
from shopsim.domain.schedule import Task
from shopsim.domain.shop import Shop
from shopsim.journal.history import History
from shopsim.journal.outcomes import Outcomes

STATES = ("busy", "setup", "blocked", "down", "off_shift", "idle", "waiting_for_crew")


def states_in(*shops: Shop) -> tuple[str, ...]:
    """Those that results show."""
    return STATES if any(shop.crews for shop in shops) else STATES[:-1]


class Level:
    """How many of some spans cover each moment."""

    def __init__(self, spans: Sequence[Span] | NDArray[np.int64]) -> None:
        edges = np.array(spans, dtype=np.float64).reshape(-1, 2).T.ravel()
        order = np.argsort(edges, kind="stable")
        self._times = np.append(0, edges[order])
        self._counts = np.append(0, np.where(order < len(spans), 1, -1).cumsum())

    def covered(self, moments: ArrayLike, once: bool = False) -> Floats:
        """The area under the level up to each moment. With `once`, overlapping spans count as one."""
        counts = np.minimum(self._counts, 1) if once else self._counts
        area = np.append(0, (counts[:-1] * np.diff(self._times)).cumsum())
        return np.asarray(np.interp(np.asarray(moments), self._times, area), dtype=np.float64)

    def means(self, edges: ArrayLike) -> Floats:
        """The mean level between each edge and the next."""
        return np.diff(self.covered(edges)) / np.maximum(np.diff(edges), 1e-9)


def work_in_process(history: History) -> Level:
    """Orders from their release until they leave."""
    return Level(Outcomes.of(history.by_order).stays)


def queues(shop: Shop, history: History) -> dict[str, Level]:
    """By stage, the jobs that are released or have finished the step before, and that no machine has taken up."""
    gone = history.departures
    ready = {name: _ready_at(job, history) for name, job in history.jobs.items()}
    waits: dict[str, list[Span]] = {name: [] for name in shop.stage}
    latest: dict[str, Task] = {}
    for task in history.tasks:
        waits[task.stage].append((ready[task.job], task.taken))
        ready[task.job], latest[task.job] = task.end, task
    for name, job in history.jobs.items():
        if (index := _next_index(job, latest.get(name), history)) < len(job.operations):
            waits[job.operations[index].stage].append((ready[name], max(ready[name], gone.get(name, history.end))))
    return {stage: Level(spans) for stage, spans in waits.items()}


def _ready_at(job: Job, history: History) -> int:
    """For its first operation."""
    return max([job.release, *(history.completions.get(part, history.end) for part in job.after)])


def _next_index(job: Job, latest: Task | None, history: History) -> int:
    if latest is None:
        return job.steps_done
    reworks = history.reworks.get(job.id, [])
    return reworks[-1].step - 1 if len(reworks) > latest.reworks else latest.step


def machine_states(shop: Shop, history: History, since: int, until: int) -> dict[str, list[float]]:
    """Each machine's ticks in each of STATES. Down counts first, then off shift, and then waiting for a crew."""
    uses: dict[tuple[str, str], list[Span]] = defaultdict(list)
    for task in _with_batches_as_one(history.tasks, shop):
        uses[task.machine, "busy"].append((task.start, task.end))
        if task.left > task.end:
            uses[task.machine, "blocked"].append((task.end, task.left))
    for setup in history.setups:
        uses[setup.machine, "setup"].append((setup.start, setup.end))
    states = {}
    for name in shop.machine:
        downtimes = history.downtimes.get(name, [])
        stops = [*downtimes, *history.closures.get(name, ())]
        halts = Level([*stops, *history.crew_waits.get(name, ())])
        active = [_outside(uses[name, state], halts, since, until) for state in STATES[:3]]
        down, stopped, halted = (_covered(level, since, until) for level in (Level(downtimes), Level(stops), halts))
        states[name] = [*active, down, stopped - down, until - since - halted - sum(active), halted - stopped]
    return states


def crew_loads(shop: Shop, history: History, since: int, until: int) -> dict[str, float | None]:
    """The share of a crew's working hours that its people spend at machines; None if it has had no such hours."""
    loads = {}
    for crew in shop.crews:
        at_work = Level([(own.start, own.end) for own in history.attendances if own.crew == crew.name])
        hours = crew.size * (until - since - _covered(Level(history.crew_closures.get(crew.name, [])), since, until))
        loads[crew.name] = float(np.diff(at_work.covered([since, until]))[0]) / hours if hours else None
    return loads


def batch_fills(shop: Shop, history: History, since: int, until: int) -> dict[str, float | None]:
    """By stage with batches, their mean size as a share of the largest; None if none has begun in this time."""
    batches: dict[str, list[int]] = {stage.name: [] for stage in shop.stages if stage.batch > 1}
    for task in history.tasks if batches else ():
        if task.batch and task.done and since <= task.start <= until:
            batches[task.stage].append(task.batch)
    return {name: len(own) / len(set(own)) / shop.stage[name].batch if own else None for name, own in batches.items()}


def _with_batches_as_one(tasks: Sequence[Task], shop: Shop) -> Sequence[Task]:
    """A batch is represented by the job that leaves its machine last."""
    if not shop.has_batches:
        return tasks
    in_batches = sorted((task for task in tasks if task.batch), key=lambda task: (task.left, task.done))
    return [*(task for task in tasks if not task.batch), *{task.batch: task for task in in_batches}.values()]


def _covered(level: Level, since: int, until: int) -> float:
    return float(np.diff(level.covered([since, until], once=True))[0])


def _outside(spans: Iterable[Span], stops: Level, since: int, until: int) -> float:
    start, end = np.clip(np.array(spans, dtype=np.float64).reshape(-1, 2), since, until).T
    return float((end - start - stops.covered(end, once=True) + stops.covered(start, once=True)).sum())
