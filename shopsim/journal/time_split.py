"""Where each order's time went, from its release to its completion. Times are ticks."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cache, reduce
from itertools import takewhile
from operator import and_
from typing import NamedTuple

from shopsim.domain.calendar import Span, Timetable
from shopsim.domain.job import Job
from shopsim.domain.schedule import Task
from shopsim.domain.shop import Shop
from shopsim.domain.spans import Spans
from shopsim.journal.history import History

# What an order's time is spent on, besides waiting for a machine of some stage. docs/outputs.md defines each.
USES = ("work", "rework", "setup", "transport", "blocked", "down", "closed", "waiting_for_crew", "waiting_for_parts")
WAITING = "waiting."  # is followed by the name of a stage


class TimeSplit(NamedTuple):
    uses: dict[str, int]  # those above 0; they add up to the flow time
    too_tight: bool  # its work and transport alone, on the same machines and in their working hours, would be late


class _Stops(NamedTuple):
    """When no work is possible. A repair in closed hours costs an order nothing, so those count first."""

    closed: Spans
    closed_or_down: Spans


class _Machine(NamedTuple):
    """As one stage uses it."""

    timetable: Timetable | None
    stops: _Stops
    setting_up: Spans
    may_process: Spans


class _Account:
    """One job's time, booked from its release on."""

    def __init__(self, release: int) -> None:
        self.now = release
        self.uses = Counter[str]()

    def book(self, until: int, use: str, stops: _Stops | None = None, active: tuple[str, Spans] | None = None) -> None:
        """What falls neither into the stops nor into the active spans goes to `use`."""
        if until <= self.now:
            return
        rest = until - self.now
        if stops and (stopped := stops.closed_or_down.within(self.now, until)):
            closed = stops.closed.within(self.now, until)
            self.uses["closed"] += closed
            self.uses["down"] += stopped - closed
            rest -= stopped
        if active:
            self.uses[active[0]] += (ticks := active[1].within(self.now, until))
            rest -= ticks
        self.uses[use] += rest
        self.now = until


class TimeSplitter:
    def __init__(self, shop: Shop, history: History) -> None:
        self._shop = shop
        self._history = history
        self._schedule = history.schedule
        self._timetables, self._crewed_timetables = shop.timetables(), shop.crewed_timetables()
        self._setups = _by_machine((own.machine, (own.start, own.end)) for own in history.setups)
        self._attended = _by_machine((own.machine, (own.start, own.end)) for own in history.attendances)
        self._tasks: dict[str, list[Task]] = defaultdict(list)
        for task in history.tasks:
            self._tasks[task.job].append(task)
        self._machine = cache(self._describe_machine)
        self._stops_of_all = cache(self._common_stops)

    def split(self, order: str) -> TimeSplit:
        """Of a completed order. One that is split into lots has the split of the lot that came last."""
        job = self._history.last_lots[order]
        tasks = sorted(self._tasks[job.id], key=lambda task: task.along_route)
        account, unhindered_end = _Account(job.release), job.release
        for before, task in zip([None, *tasks], tasks, strict=False):
            self._book_the_way(account, job, before, task)
            unhindered_end += self._shop.stage[task.stage].transport.get(before.stage, 0) if before else 0
            work_before = account.uses["work"]
            self._book_the_machine(account, task)
            work, timetable = account.uses["work"] - work_before, self._machine(task.machine, task.stage).timetable
            unhindered_end = timetable.finish(unhindered_end, work) if timetable and work else unhindered_end + work
        return TimeSplit(dict(+account.uses), job.due is not None and unhindered_end > job.due)

    def _book_the_way(self, account: _Account, job: Job, before: Task | None, task: Task) -> None:
        """Until a machine takes the job up. It is held up by a stop only if that is of all machines that it may use."""
        stops = self._stops_of_all(tuple(self._schedule.operation(job, task).times), task.stage)
        if before:
            account.book(min(before.left, task.start), "blocked", stops)
            way = self._shop.stage[task.stage].transport.get(before.stage, 0)
            account.book(min(account.now + way, task.start), "transport")
        elif job.after:
            parts_ready = max(self._history.completions[part] for part in job.after)
            account.book(parts_ready, "waiting_for_parts", _Stops(stops.closed, stops.closed))
        account.book(task.taken, WAITING + task.stage, stops)

    def _book_the_machine(self, account: _Account, task: Task) -> None:
        machine, stage = self._machine(task.machine, task.stage), self._shop.stage[task.stage]
        held_up = "waiting_for_crew" if stage.crew else WAITING + task.stage
        account.book(task.start, held_up, machine.stops, ("setup", machine.setting_up))
        account.book(self._last_restart(task), held_up, machine.stops, ("down", machine.may_process))
        work = "rework" if self._schedule.repeats(task) else "work"
        account.book(task.end, held_up, machine.stops, (work, machine.may_process))

    def _last_restart(self, task: Task) -> int:
        """The processing before it was lost to a breakdown."""
        failures = self._history.downtimes.get(task.machine, ()) if self._shop.machine[task.machine].restarts else ()
        index = bisect_left(failures, (task.end, 0))
        return max(task.start, failures[index - 1][0]) if index else task.start

    def _describe_machine(self, name: str, stage_name: str) -> _Machine:
        """One that cannot process without its crew is closed when that is."""
        stage = self._shop.stage[stage_name]
        timetable = self._crewed_timetables.get((name, stage.crew)) if stage.attended else self._timetables.get(name)
        closures = timetable.closures(0) if timetable else ()
        closed = Spans(takewhile(lambda span: span[0] < self._history.end, closures))
        stopped = closed | Spans(self._history.downtimes.get(name, ()))
        running = ~stopped
        with_person = running & Spans(self._attended[name]) if stage.crew else running
        setting_up = with_person & Spans(self._setups[name])
        return _Machine(timetable, _Stops(closed, stopped), setting_up, with_person if stage.attended else running)

    def _common_stops(self, machines: tuple[str, ...], stage: str) -> _Stops:
        closed, stopped = zip(*(self._machine(name, stage).stops for name in machines), strict=True)
        return _Stops(reduce(and_, closed), reduce(and_, stopped))


def _by_machine(spans: Iterable[tuple[str, Span]]) -> dict[str, list[Span]]:
    found = defaultdict(list)
    for machine, span in spans:
        found[machine].append(span)
    return found
