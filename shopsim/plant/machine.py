"""A machine's story: wait for work, set up, process, hand over."""

from collections import deque
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import takewhile
from typing import NamedTuple

import simpy

from shopsim.domain import events as ev
from shopsim.domain.errors import RunError
from shopsim.domain.shop import Machine, Stage
from shopsim.plant.clock import Moment, Phase, Story
from shopsim.plant.crew import CrewProcess
from shopsim.plant.draws import Draws
from shopsim.plant.floor import Floor, Piece

_MOST_RESTARTS = 10_000


class Entry(NamedTuple):
    """A dispatched operation in its machine's queue."""

    piece: Piece
    operation: int  # its index in the job's route
    not_before: int
    batch: int  # a number that the entries of one batch share; 0 at a stage without batches


class MachineProcess:
    def __init__(self, floor: Floor, spec: Machine, draws: Draws, crews: Mapping[str, CrewProcess]) -> None:
        self.name = spec.name
        self.queue: deque[Entry] = deque()
        self.pieces: list[Piece] = []  # that it has taken up, or is blocked by
        self.available = True  # neither down nor closed
        self.outages = 0
        self.closed = False
        self._floor = floor
        self._env = floor.env
        self._phase = int(Phase.START) + len(floor.machines)
        floor.machines.append(self)
        self._restarts = spec.restarts
        self._mounted = spec.set_up_for
        self._inherited: list[Piece] = []  # the jobs that are on it when the run starts
        self._ahead_for: Piece | None = None
        self._called_off = False  # the jobs that it works for have all been cancelled
        self._crews = crews
        self._crew: CrewProcess | None = None  # that its present work needs
        self._alarm: Moment | None = None
        self._working = False
        self._failures = 0
        self._wear: int | None = None  # busy ticks until the next failure
        if breakdowns := spec.breakdowns:
            self._uptimes, self._repairs = draws.breakdowns(self.name, breakdowns, floor.shop.scale)
            if breakdowns.clock == "busy":
                self._wear = next(self._uptimes)
            else:
                self._env.process(self._fail_by_calendar())
        if spec.down_until:
            Moment(self._env, Phase.FAILURE, 0).callbacks.append(lambda _: self.break_down(spec.down_until))
        if spec.calendar:
            self._env.process(self._keep_hours(spec.calendar.closures(floor.shop.scale)))
        self._process = self._env.process(self._live())

    def _live(self) -> Story:
        floor, queue, pieces = self._floor, self.queue, self.pieces
        stages, no_wait = floor.shop.stage, floor.shop.no_wait
        while True:
            yield self._pause(ring=bool(queue))
            while not (queue and self._may_take(no_wait)):
                if no_wait and queue and self.available and not pieces and self._setup_for(*queue[0][:2]):
                    yield from self._set_up_ahead(*queue[0][:2])
                else:
                    yield self._pause()

            piece, index, _, batch = queue[0]
            operation = piece.job.operations[index]
            stage, family = stages[operation.stage], operation.family or piece.job.product
            setup = stage.setup and stage.setup_time(self._mounted, family)
            self._called_off = False
            floor.underway += 1
            way = self._take_batch(stage) if batch else self._take(queue.popleft()[0], stage)
            if stage.crew and (setup or stage.attended):
                self._crew = self._crews[stage.crew]
            if way or not self.available or self._crew:
                yield from self._fetch(way)
            if setup and pieces:
                yield from self._set_up(piece, index, setup)
            if pieces:
                self._mounted = family
                yield from self._work(self._start(stage), self._restarts)
            floor.underway -= 1

            for piece in pieces.copy():
                floor.finish(piece, self)
            if self._crew:
                self._dismiss_crew()

    def _may_take(self, no_wait: bool) -> bool:
        """A blocked machine can take up only the next operation of the one job that blocks it."""
        piece, index, not_before, batch = self.queue[0]
        if not self.available:
            return piece in self._inherited and index == piece.step == piece.job.steps_done and not piece.repeats
        if piece.step != index or not piece.ready or not_before > self._floor.now:
            return False
        if self.pieces and self.pieces != [piece]:
            return False
        if batch:
            now = self._floor.now
            return all(own.step == at and own.ready and since <= now for own, at, since, _ in self.next_entries())
        if not no_wait:
            return True
        reserved = len(piece.booked) == len(piece.job.operations) - index
        return not self._setup_for(piece, index) and (index > piece.job.steps_done or reserved)

    def next_entries(self) -> list[Entry]:
        """What it takes up next: the first in its queue, with the rest of its batch."""
        first = self.queue[0]
        return list(takewhile(lambda entry: entry.batch == first.batch, self.queue)) if first.batch else [first]

    def _take_batch(self, stage: Stage) -> int:
        """Jobs that block a machine go first. Else they might set off for a buffer place that another one frees."""
        batch = [self.queue.popleft().piece for _ in self.next_entries()]
        return max([self._take(piece, stage) for piece in sorted(batch, key=lambda piece: not piece.holder)])

    def _take(self, piece: Piece, stage: Stage) -> int:
        """Claim the job. Returns the ticks of transport that still lie ahead of it."""
        way = self._floor.transport(piece) if piece.holder else 0
        if way or not self.available or stage.crew or stage.batch > 1:
            self._floor.emit(ev.JOB_CALLED, piece.job.id, stage.name, self.name)
        if piece.holder or piece.parked:
            self._floor.collect(piece)
        del piece.booked[piece.step]
        piece.step += 1
        piece.ready, piece.holder, piece.last_stage = False, self, stage.name
        self.pieces.append(piece)
        return way

    def _fetch(self, ticks: int) -> Story:
        """Wait for the jobs to arrive, and then until work can begin."""
        arrival = self._floor.now + ticks
        self._floor.later(ticks, Phase.DELIVERY, self.nudge)
        while not (self._called_off or (self._floor.now >= arrival and self._can_work())):
            yield self._pause()

    def _setup_for(self, piece: Piece, index: int) -> int:
        stage = self._floor.shop.stage[piece.job.operations[index].stage]
        return stage.setup_time(self._mounted, piece.job.family(index))

    def _set_up_ahead(self, piece: Piece, index: int) -> Story:
        """In a no-wait shop, before the job comes."""
        self._ahead_for, self._called_off = piece, False
        self._floor.preparing += 1
        yield from self._set_up(piece, index, self._setup_for(piece, index))
        self._floor.preparing -= 1
        self._ahead_for = None

    def _set_up(self, piece: Piece, index: int, ticks: int) -> Story:
        """For an operation of a job. If that is cancelled, the setup goes on for the rest of its batch."""
        floor, operation, family = self._floor, piece.job.operations[index], piece.job.family(index)
        stage = floor.shop.stage[operation.stage]
        named = family if family and (operation.family or stage.batch > 1) else None
        floor.emit(ev.SETUP_STARTED, (self.pieces or [piece])[0].job.id, stage.name, self.name, named)
        yield from self._work(ticks, restarts=False)
        if not self._called_off:
            self._mounted = family
            floor.emit(ev.SETUP_FINISHED, (self.pieces or [piece])[0].job.id, stage.name, self.name)
            if self._crew and not stage.attended:
                self._dismiss_crew()
            yield from self._await_resumption()

    def _start(self, stage: Stage) -> int:
        """Returns the ticks of processing. A batch takes as long as its job with the longest nominal time."""
        longest, nominal = self.pieces[0], -1
        for piece in self.pieces:
            self._floor.emit(ev.STARTED, piece.job.id, stage.name, self.name)
            if (own := piece.job.operations[piece.step - 1].times[self.name]) > nominal:
                longest, nominal = piece, own
        return longest.order.actual(longest.step, nominal, longest.repeats.get(longest.step - 1, 0))

    def _work(self, ticks: int, restarts: bool) -> Story:
        """Spend working time, pausing while the machine is stopped or without its person, until done or cancelled."""
        floor, left, failures, attempts = self._floor, ticks, self._failures, 0
        while True:
            began, self._working = floor.now, True
            try:
                yield simpy.Timeout(self._env, left if self._wear is None else min(left, self._wear))
                self._working = False
            except simpy.Interrupt:
                pass
            left -= floor.now - began
            if self._wear is not None:
                self._wear_out(floor.now - began)
            if left == 0:
                return
            yield from self._await_resumption()
            if self._called_off:
                return
            if restarts and self._failures > failures:
                left, failures, attempts = ticks, self._failures, attempts + 1
                if attempts == _MOST_RESTARTS:
                    raise RunError(
                        f"{self.pieces[0].job.id} has restarted {attempts} times on {self.name}: "
                        "the machine fails more often than the operation allows"
                    )

    def _await_resumption(self) -> Story:
        yield self._pause(ring=True)
        while not (self._called_off or self._can_work()):
            yield self._pause()

    def _can_work(self) -> bool:
        """Asks for a person if one is needed."""
        return self.available and (self._crew is None or self._crew.provides(self))

    def _dismiss_crew(self) -> None:
        if self._crew:
            self._crew.dismiss(self)
            self._crew = None

    def report_crew(self, kind: str, crew: str) -> None:
        self._floor.emit(kind, "", self._floor.shop.stage_of[self.name].name, self.name, crew)

    def _pause(self, ring: bool = False) -> Moment:
        """Wait for a nudge, or with `ring` only for the end of this tick's other events."""
        if ring:
            return Moment(self._env, self._phase, 0)
        self._alarm = Moment(self._env, self._phase)
        return self._alarm

    def nudge(self) -> None:
        """Have a waiting machine look again, at the end of this tick."""
        if self._alarm:
            self._env.schedule(self._alarm, self._phase)  # type: ignore[arg-type]
            self._alarm = None

    def nudge_at(self, time: int) -> None:
        def ring(_: simpy.Event) -> None:
            self._floor.preparing -= 1
            self.nudge()

        self._floor.preparing += 1
        Moment(self._env, Phase.TIMER, time - self._floor.now).callbacks.append(ring)

    def inherit(self, piece: Piece) -> None:
        """The job is on this machine when the run starts. It is taken up even if the machine is down or closed."""
        self._inherited.append(piece)

    def withdraw(self, piece: Piece, index: int) -> None:
        """Remove an operation from the queue. A setup done ahead for it stops only if its job is cancelled."""
        self.queue.remove(next(entry for entry in self.queue if entry[:2] == (piece, index)))
        self.nudge()

    def drop(self, piece: Piece) -> None:
        """Let go of a cancelled job. The rest of its batch goes on."""
        self.pieces.remove(piece)
        if not self.pieces:
            self._called_off = True
            self._dismiss_crew()
            self.interrupt()

    def abandon(self, piece: Piece) -> None:
        """Stop a setup that is being done ahead for a job that has left."""
        if self._ahead_for is piece:
            self._called_off = True
            self.interrupt()
        self.nudge()

    def break_down(self, ticks: int) -> None:
        """Fail now, for so long or with 0 until `repair`. Overlapping outages merge into one downtime."""
        self.outages += 1
        if self.outages == 1:
            self._failures += 1
            self._report(ev.DOWN)
        if ticks:
            Moment(self._env, Phase.REPAIR, ticks).callbacks.append(partial(self._end_outage, self._failures))

    def repair(self) -> None:
        self.outages = 0
        self._report(ev.UP)

    def _end_outage(self, downtime: int, _: simpy.Event) -> None:
        if self.outages and downtime == self._failures:  # else it was repaired early
            self.outages -= 1
            if not self.outages:
                self.repair()

    def _wear_out(self, ticks: int) -> None:
        assert self._wear is not None
        self._wear -= ticks
        if self._wear == 0:
            self._wear = next(self._uptimes)
            Moment(self._env, Phase.FAILURE, 0).callbacks.append(lambda _: self.break_down(next(self._repairs)))

    def _fail_by_calendar(self) -> Story:
        repair = 0
        for uptime in self._uptimes:
            yield Moment(self._env, Phase.FAILURE, repair + uptime)
            self.break_down(repair := next(self._repairs))

    def _keep_hours(self, closures: Iterator[tuple[int, int]]) -> Story:
        for closure in closures:
            for at, kind in zip(closure, (ev.CLOSED, ev.OPENED), strict=True):
                yield Moment(self._env, Phase.SHIFT, at - self._floor.now)
                self.closed = kind == ev.CLOSED
                self._report(kind)

    def _report(self, kind: str) -> None:
        self.available = not (self.outages or self.closed)
        self._floor.emit(kind, "", self._floor.shop.stage_of[self.name].name, self.name)
        if self._crew and kind == ev.DOWN:
            self._crew.dismiss(self)
        elif self._crew and kind == ev.CLOSED:
            self._crew.pause(self)
        self.interrupt()

    def interrupt(self) -> None:
        """End the present spell of work, and look again at the end of this tick."""
        if self._working:
            self._working = False
            self._process.interrupt()
        self.nudge()
