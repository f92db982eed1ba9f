"""A machine's story: wait for work, set up, process, hand over."""

from collections import deque
from collections.abc import Iterator
from functools import partial

import simpy

from shopsim.domain import events as ev
from shopsim.domain.errors import RunError
from shopsim.domain.shop import Machine
from shopsim.plant.clock import Moment, Phase, Story
from shopsim.plant.draws import Draws
from shopsim.plant.floor import Floor, Piece

_MOST_RESTARTS = 10_000


class MachineProcess:
    def __init__(self, floor: Floor, spec: Machine, number: int, draws: Draws) -> None:
        self.name = spec.name
        self.queue: deque[tuple[Piece, int, int]] = deque()  # job, index of the operation, not before
        self.piece: Piece | None = None
        self.available = True  # neither down nor closed
        self.outages = 0
        self.closed = False
        self._floor = floor
        self._env = floor.env
        self._phase = int(Phase.START) + number
        self._restarts = spec.restarts
        self._mounted = spec.set_up_for
        self._inherited: Piece | None = None  # the job that is on it when the run starts
        self._alarm: Moment | None = None
        self._working_on: Piece | None = None
        self._failures = 0
        self._wear: int | None = None  # busy ticks until the next failure
        if breakdowns := spec.breakdowns:
            self._uptimes = draws.spells(breakdowns.between, floor.shop.scale, "failure", self.name)
            self._repairs = draws.spells(breakdowns.repair, floor.shop.scale, "repair", self.name)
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
        floor, queue, name = self._floor, self.queue, self.name
        stages, no_wait = floor.shop.stage, floor.shop.no_wait
        while True:
            yield self._pause(ring=bool(queue))
            while not (queue and self._may_take(no_wait)):
                if no_wait and queue and self.available and not self.piece and self._setup_for(*queue[0][:2]):
                    floor.preparing += 1
                    yield from self._set_up(*queue[0][:2])
                    floor.preparing -= 1
                else:
                    yield self._pause()

            piece, index, _ = queue.popleft()
            stage, times = piece.job.operations[index]
            floor.underway += 1
            if (way := self._take(piece)) or not self.available:
                yield from self._fetch(piece, way)
            if stages[stage].setup and not piece.gone and self._setup_for(piece, index):
                yield from self._set_up(piece, index)
            if not piece.gone:
                self._mounted = piece.job.product
                floor.emit(ev.STARTED, piece.job.id, stage, name)
                yield from self._work(piece, piece.order.actual(index + 1, times[name]), self._restarts)
            floor.underway -= 1

            if not piece.gone:
                floor.emit(ev.FINISHED, piece.job.id, stage, name)
                floor.pass_on(piece, self)

    def _may_take(self, no_wait: bool) -> bool:
        """A blocked machine can take up only the next operation of the job that blocks it."""
        piece, index, not_before = self.queue[0]
        if not self.available:
            return piece is self._inherited and index == piece.step == piece.job.steps_done
        if piece.step != index or not piece.ready or not_before > self._floor.now:
            return False
        if self.piece and self.piece is not piece:
            return False
        if not no_wait:
            return True
        reserved = len(piece.booked) == len(piece.job.operations) - index
        return not self._setup_for(piece, index) and (index > piece.job.steps_done or reserved)

    def _take(self, piece: Piece) -> int:
        """Claim the job. Returns the ticks of transport that still lie ahead of it."""
        way = self._floor.transport(piece) if piece.holder else 0
        if way or not self.available:
            self._floor.emit(ev.JOB_CALLED, piece.job.id, piece.next_stage, self.name)
        if piece.holder or piece.parked:
            self._floor.collect(piece)
        del piece.booked[piece.step]
        piece.step += 1
        piece.ready = False
        piece.holder, self.piece = self, piece
        return way

    def _fetch(self, piece: Piece, ticks: int) -> Story:
        arrival = self._floor.now + ticks
        self._floor.later(ticks, Phase.DELIVERY, self.nudge)
        while not piece.gone and not (self.available and self._floor.now >= arrival):
            yield self._pause()

    def _setup_for(self, piece: Piece, index: int) -> int:
        stage = self._floor.shop.stage[piece.job.operations[index].stage]
        return stage.setup_time(self._mounted, piece.job.product)

    def _set_up(self, piece: Piece, index: int) -> Story:
        floor, stage = self._floor, piece.job.operations[index].stage
        floor.emit(ev.SETUP_STARTED, piece.job.id, stage, self.name)
        yield from self._work(piece, self._setup_for(piece, index), restarts=False)
        if not piece.gone:
            self._mounted = piece.job.product
            floor.emit(ev.SETUP_FINISHED, piece.job.id, stage, self.name)
            yield self._pause(ring=True)
            while not (self.available or piece.gone):
                yield self._pause()

    def _work(self, piece: Piece, ticks: int, restarts: bool) -> Story:
        """Spend working time on a job, pausing while the machine is stopped, until done or cancelled."""
        floor, left, failures, attempts = self._floor, ticks, self._failures, 0
        while True:
            began, self._working_on = floor.now, piece
            try:
                yield simpy.Timeout(self._env, left if self._wear is None else min(left, self._wear))
                self._working_on = None
            except simpy.Interrupt:
                pass
            left -= floor.now - began
            if self._wear is not None:
                self._wear_out(floor.now - began)
            if left == 0:
                return
            yield self._pause(ring=True)
            while not (self.available or piece.gone):
                yield self._pause()
            if piece.gone:
                return
            if restarts and self._failures > failures:
                left, failures, attempts = ticks, self._failures, attempts + 1
                if attempts == _MOST_RESTARTS:
                    raise RunError(
                        f"{piece.job.id} has restarted {attempts} times on {self.name}: "
                        "the machine fails more often than the operation allows"
                    )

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
        self._inherited = piece

    def withdraw(self, piece: Piece, index: int) -> None:
        """Remove an operation from the queue. A setup done ahead for it stops only if its job is cancelled."""
        self.queue.remove(next(entry for entry in self.queue if entry[:2] == (piece, index)))
        self.nudge()

    def drop(self) -> None:
        """Let go of a cancelled job."""
        self.piece = None
        self._interrupt()

    def abandon(self, piece: Piece) -> None:
        """Stop a setup that is being done ahead for a cancelled job."""
        if self._working_on is piece:
            self._interrupt()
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
        self._interrupt()

    def _interrupt(self) -> None:
        if self._working_on:
            self._working_on = None
            self._process.interrupt()
        self.nudge()
