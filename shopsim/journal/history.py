"""What happened in a run, folded from its journal. Times are ticks."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from shopsim.domain import events as ev
from shopsim.domain.calendar import Span
from shopsim.domain.events import Event
from shopsim.domain.job import Job
from shopsim.domain.schedule import Schedule, Setup, Task
from shopsim.domain.shop import Shop


@dataclass
class History:
    jobs: dict[str, Job] = field(default_factory=dict)  # with their final due dates and weights
    completions: dict[str, int] = field(default_factory=dict)
    cancellations: dict[str, int] = field(default_factory=dict)
    tasks: list[Task] = field(default_factory=list)
    setups: list[Setup] = field(default_factory=list)
    downtimes: dict[str, list[Span]] = field(default_factory=lambda: defaultdict(list))
    closures: dict[str, list[Span]] = field(default_factory=lambda: defaultdict(list))
    broken: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    end: int = 0

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.tasks, self.setups, self.downtimes, self.cancellations, self.broken)

    @cached_property
    def by_order(self) -> "History":
        """With each split order as one job: complete when its last lot is, and cancelled if any lot is."""
        if not any(job.lot_of for job in self.jobs.values()):
            return self
        lots: dict[str, list[Job]] = defaultdict(list)
        for job in self.jobs.values():
            lots[job.order].append(job)
        orders = History(end=self.end)
        for name, own in lots.items():
            quantity = own[0].quantity and round(sum(lot.quantity or 0 for lot in own), 9)
            # A lot that was cancelled has missed any later amendment.
            latest = next((lot for lot in own if lot.id not in self.cancellations), own[0])
            orders.jobs[name] = latest._replace(id=name, lot_of="", quantity=quantity)
            if cancelled := [self.cancellations[lot.id] for lot in own if lot.id in self.cancellations]:
                orders.cancellations[name] = min(cancelled)
            elif all(lot.id in self.completions for lot in own):
                orders.completions[name] = max(self.completions[lot.id] for lot in own)
        return orders


def fold(shop: Shop, journal: Iterable[Event]) -> History:
    history = History()
    tasks = history.tasks
    running: dict[str, tuple[str, str, int, int | None]] = {}  # by job: stage, machine, taken, start
    setting_up: dict[str, tuple[str, str, int]] = {}  # by machine: job, stage, start
    steps: dict[str, int] = {}  # by job: how many it has finished
    latest: dict[str, int] = {}  # by machine: the index of its last task
    since: dict[tuple[str, str], int] = {}
    time = 0
    for _, time, kind, job, stage, machine, detail in journal:
        if kind == ev.STARTED:
            running[job] = stage, machine, running[job][2] if job in running else time, time
        elif kind == ev.FINISHED:
            _, _, taken, start = running.pop(job)
            latest[machine] = len(tasks)
            step = steps[job] = steps[job] + 1
            tasks.append(tuple.__new__(Task, (job, stage, machine, taken, start, time, time, step, True)))
        elif kind == ev.DISPATCHED:
            continue
        elif kind == ev.JOB_ANNOUNCED:
            history.jobs[job], steps[job] = detail, detail.steps_done
        elif kind == ev.JOB_COMPLETED:
            history.completions[job] = time
        elif kind == ev.UNBLOCKED:
            tasks[latest[machine]] = tasks[latest[machine]]._replace(left=time)
        elif kind in (ev.JOB_CALLED, ev.SETUP_STARTED):
            if kind == ev.JOB_CALLED or not shop.no_wait:
                running.setdefault(job, (stage, machine, time, None))
            if kind == ev.SETUP_STARTED:
                setting_up[machine] = job, stage, time
        elif kind == ev.SETUP_FINISHED:
            history.setups.append(Setup(job, stage, machine, setting_up.pop(machine)[2], time))
        elif kind in (ev.DOWN, ev.CLOSED):
            since[kind, machine] = time
        elif kind == ev.UP:
            history.downtimes[machine].append((since.pop((ev.DOWN, machine)), time))
        elif kind == ev.INTERVENTION and detail[0] == "break":
            history.broken[machine].append(time)
        elif kind == ev.OPENED:
            history.closures[machine].append((since.pop((ev.CLOSED, machine)), time))
        elif kind in (ev.JOB_AMENDED, ev.COMPLETED_JOB_AMENDED):
            history.jobs[job] = history.jobs[job]._replace(due=detail[0], weight=detail[1])
        elif kind == ev.JOB_CANCELLED:
            history.cancellations[job] = time
            if job in running:
                stage, machine, taken, start = running.pop(job)
                start = time if start is None else start
                tasks.append(Task(job, stage, machine, taken, start, time, time, steps[job] + 1, False))
            for machine in [name for name, (owner, _, _) in setting_up.items() if owner == job]:
                _, stage, start = setting_up.pop(machine)
                history.setups.append(Setup(job, stage, machine, start, time, False))
    history.end = time
    for (kind, machine), start in since.items():
        (history.downtimes if kind == ev.DOWN else history.closures)[machine].append((start, time))
    return history
