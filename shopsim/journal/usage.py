"""How machines and queues were used over time. Times are ticks."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from shopsim.domain.calendar import Span
from shopsim.domain.distributions import Floats
from shopsim.domain.shop import Shop
from shopsim.journal.history import History

STATES = ("busy", "setup", "blocked", "down", "off_shift", "idle")


class Level:
    """How many of some spans cover each moment."""

    def __init__(self, spans: Sequence[Span]) -> None:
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
    orders = history.by_order
    gone = orders.completions | orders.cancellations
    return Level([(job.release, max(job.release, gone.get(name, orders.end))) for name, job in orders.jobs.items()])


def queues(shop: Shop, history: History) -> dict[str, Level]:
    """By stage, the jobs that are released or have finished the step before, and that no machine has taken up."""
    ready = {name: (job.release, job.steps_done) for name, job in history.jobs.items()}
    waits: dict[str, list[Span]] = {name: [] for name in shop.stage}
    for task in history.tasks:
        since, step = ready[task.job]
        waits[task.stage].append((since, task.taken))
        ready[task.job] = task.end, step + 1
    for name, (since, step) in ready.items():
        if step < len(operations := history.jobs[name].operations):
            waits[operations[step].stage].append((since, max(since, history.cancellations.get(name, history.end))))
    return {stage: Level(spans) for stage, spans in waits.items()}


def machine_states(shop: Shop, history: History, since: int, until: int) -> dict[str, list[float]]:
    """Each machine's ticks in each of STATES. Down counts before off shift, and both before the others."""
    uses: dict[tuple[str, str], list[Span]] = defaultdict(list)
    for _, _, machine, _, start, end, left, _, _ in history.tasks:
        uses[machine, "busy"].append((start, end))
        if left > end:
            uses[machine, "blocked"].append((end, left))
    for setup in history.setups:
        uses[setup.machine, "setup"].append((setup.start, setup.end))
    states = {}
    for name in shop.machine:
        downtimes = history.downtimes.get(name, [])
        stops = Level([*downtimes, *history.closures.get(name, ())])
        active = [_outside(uses[name, state], stops, since, until) for state in STATES[:3]]
        down, stopped = (
            float(np.diff(level.covered([since, until], once=True))[0]) for level in (Level(downtimes), stops)
        )
        states[name] = [*active, down, stopped - down, until - since - stopped - sum(active)]
    return states


def _outside(spans: Iterable[Span], stops: Level, since: int, until: int) -> float:
    start, end = np.clip(np.array(spans, dtype=np.float64).reshape(-1, 2), since, until).T
    return float((end - start - stops.covered(end, once=True) + stops.covered(start, once=True)).sum())
