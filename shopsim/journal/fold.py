"""From a journal to its history."""

from collections.abc import Callable, Iterable
from typing import Any

from shopsim.domain import events as ev
from shopsim.domain.events import Event
from shopsim.domain.schedule import Attendance, Setup, Task
from shopsim.domain.shop import Shop
from shopsim.journal.history import History
from shopsim.journal.log import EventLog


def fold(shop: Shop, journal: Iterable[Event]) -> History:
    return _Folding(shop).read(journal.rows() if isinstance(journal, EventLog) else journal)


class _Folding:
    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._history = History()
        self._running: dict[str, tuple[str, str, int, int | None]] = {}  # by job: stage, machine, taken, start
        self._steps: dict[str, int] = {}  # by job: the last that it has finished
        self._latest: dict[str, int] = {}  # by job: the index of its last task
        self._batch_of: dict[str, int] = {}  # by running job
        self._batches = 0
        self._setting_up: dict[str, Setup] = {}  # by machine
        self._since: dict[tuple[str, str], int] = {}  # of what goes on: by the kind of its first event, and whose it is
        self._attending: dict[str, tuple[str, int]] = {}  # by machine: the crew, and since when
        history = self._history
        self._spans = {
            ev.DOWN: history.downtimes,
            ev.CLOSED: history.closures,
            ev.WAITING_FOR_CREW: history.crew_waits,
            ev.CREW_CLOSED: history.crew_closures,
        }
        self._folds: dict[str, Callable[[Event], Any]] = {
            ev.JOB_CALLED: self._called,
            ev.SETUP_STARTED: self._setup_started,
            ev.SETUP_FINISHED: self._setup_finished,
            ev.UNBLOCKED: self._unblocked,
            ev.JOB_AMENDED: self._amended,
            ev.COMPLETED_JOB_AMENDED: self._amended,
            ev.JOB_CANCELLED: self._cancelled,
            ev.JOB_SCRAPPED: self._scrapped,
            ev.JOB_REWORKED: self._reworked,
            ev.INTERVENTION: self._intervention,
            ev.CREW_ASSIGNED: self._crew_assigned,
            ev.CREW_RELEASED: lambda event: self._end_attendance(event.machine, event.time),
            **dict.fromkeys(self._spans, self._begin_span),
            ev.UP: lambda event: self._end_span(ev.DOWN, event.machine, event.time),
            ev.OPENED: lambda event: self._end_span(ev.CLOSED, event.machine, event.time),
            ev.CREW_OPENED: lambda event: self._end_span(ev.CREW_CLOSED, event.detail, event.time),
        }

    def read(self, journal: Iterable[tuple[Any, ...]]) -> History:
        """The events that every job has are dealt with right here, for speed."""
        history, running, steps, latest, folds = self._history, self._running, self._steps, self._latest, self._folds
        tasks, batch_of, reworks, time = history.tasks, self._batch_of, history.reworks, 0
        for event in journal:
            _, time, kind, job, stage, machine, detail = event
            if kind == ev.STARTED:
                running[job] = stage, machine, running[job][2] if job in running else time, time
            elif kind == ev.FINISHED:
                _, _, taken, start = running.pop(job)
                latest[job] = len(tasks)
                step = steps[job] = steps[job] + 1
                batch, repeated = batch_of.pop(job, 0), len(reworks[job]) if job in reworks else 0
                task = job, stage, machine, taken, start, time, time, step, True, batch, repeated
                tasks.append(tuple.__new__(Task, task))
            elif kind == ev.DISPATCHED:
                continue
            elif kind == ev.JOB_ANNOUNCED:
                history.jobs[job], steps[job] = detail, detail.steps_done
            elif kind == ev.JOB_COMPLETED:
                history.completions[job] = time
            elif kind in folds:
                folds[kind](Event._make(event))
        history.end = time
        for kind, name in list(self._since):
            self._end_span(kind, name, time)
        for machine in list(self._attending):
            self._end_attendance(machine, time)
        return history

    def _on(self, machine: str) -> list[str]:
        return [job for job, (_, own, _, _) in self._running.items() if own == machine]

    def _called(self, event: Event) -> None:
        if self._shop.stage[event.stage].batch > 1:
            self._batches += not self._on(event.machine)
            self._batch_of[event.job] = self._batches
        self._running[event.job] = event.stage, event.machine, event.time, None

    def _setup_started(self, event: Event) -> None:
        _, time, _, job, stage, machine, family = event
        if not self._shop.no_wait:
            self._running.setdefault(job, (stage, machine, time, None))
        self._setting_up[machine] = Setup(job, stage, machine, time, time, family=family or "")

    def _setup_finished(self, event: Event) -> None:
        self._history.setups.append(self._setting_up.pop(event.machine)._replace(end=event.time))

    def _unblocked(self, event: Event) -> None:
        tasks, index = self._history.tasks, self._latest[event.job]
        tasks[index] = tasks[index]._replace(left=event.time)

    def _amended(self, event: Event) -> None:
        jobs = self._history.jobs
        jobs[event.job] = jobs[event.job]._replace(due=event.detail[0], weight=event.detail[1])

    def _cancelled(self, event: Event) -> None:
        history, job, time = self._history, event.job, event.time
        history.cancellations[job] = time
        if job in self._running:
            stage, machine, taken, start = self._running.pop(job)
            times = taken, time if start is None else start, time, time
            place = self._steps[job] + 1, False, self._batch_of.pop(job, 0), len(history.reworks.get(job, ()))
            history.tasks.append(Task(job, stage, machine, *times, *place))
            if not self._on(machine):
                self._end_span(ev.WAITING_FOR_CREW, machine, time)
        self._abandon_setups(job, time)

    def _scrapped(self, event: Event) -> None:
        self._history.scrapped[event.job] = event.time
        self._abandon_setups(event.job, event.time)

    def _abandon_setups(self, job: str, time: int) -> None:
        for machine, setup in list(self._setting_up.items()):
            if setup.job == job and (rest_of_batch := self._on(machine)):
                self._setting_up[machine] = setup._replace(job=rest_of_batch[0])
            elif setup.job == job:
                self._history.setups.append(self._setting_up.pop(machine)._replace(end=time, done=False))

    def _reworked(self, event: Event) -> None:
        self._history.reworks.setdefault(event.job, []).append(event.detail)
        self._steps[event.job] = event.detail.step - 1

    def _intervention(self, event: Event) -> None:
        if event.detail[0] == "break":
            self._history.broken[event.machine].append(event.time)

    def _crew_assigned(self, event: Event) -> None:
        self._end_span(ev.WAITING_FOR_CREW, event.machine, event.time)
        self._attending[event.machine] = event.detail, event.time

    def _end_attendance(self, machine: str, time: int) -> None:
        crew, since = self._attending.pop(machine)
        self._history.attendances.append(Attendance(crew, machine, since, time))

    def _begin_span(self, event: Event) -> None:
        self._since.setdefault((event.kind, event.machine or event.detail), event.time)

    def _end_span(self, kind: str, name: str, time: int) -> None:
        if (since := self._since.pop((kind, name), None)) is not None:
            self._spans[kind][name].append((since, time))
