"""The plant: it executes commands, lets orders and disturbances happen, and keeps the journal."""

from collections.abc import Iterator
from functools import partial
from operator import attrgetter

from shopsim.domain import events as ev
from shopsim.domain.commands import Command, Dispatch, Recall, Wake
from shopsim.domain.scenario import Amendment, Outage, Scenario, ScriptedEvent
from shopsim.plant.clock import Moment, Phase, Story
from shopsim.plant.draws import Draws
from shopsim.plant.floor import Floor, Piece
from shopsim.plant.machine import MachineProcess
from shopsim.plant.orders import Order, draw_orders
from shopsim.plant.stall import StallWatch


class Plant:
    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.shop = shop = scenario.shop
        self.floor = floor = Floor(shop)
        self.journal = floor.journal
        self.orders: dict[str, Order] = {}  # all that have been announced
        self.finished = False
        draws = Draws(seed)
        self.machines = {
            name: MachineProcess(floor, shop.stage_of[name], spec, number, draws)
            for number, (name, spec) in enumerate(shop.machine.items())
        }
        self._job_count = scenario.job_count
        self._early_changes: dict[str, list[ScriptedEvent]] = {}
        self._wake_at: int | None = None
        self._watch = StallWatch(floor, self.machines)
        floor.emit(ev.RUN_STARTED)
        floor.env.process(self._take_orders(draw_orders(scenario, seed)))
        for scripted in sorted(scenario.script, key=attrgetter("at")):
            phase = Phase.FAILURE if isinstance(scripted, Outage) else Phase.ORDER_CHANGE
            Moment(floor.env, phase, scripted.at).callbacks.append(partial(self._perform, scripted))

    def execute(self, command: Command) -> str:
        """Carry out a command. Returns the reason if it is refused, in which case nothing changes."""
        if self.finished:
            return "the run has finished"
        if isinstance(command, Wake):
            return self._set_timer(command.at)
        piece = self.floor.pieces.get(command.job)
        if piece is None:
            known = command.job in self.orders
            return f"job {command.job} {'has left the shop' if known else 'is unknown'}"
        for step, operation in enumerate(piece.job.operations):
            if operation.stage == command.stage:
                if step < piece.step:
                    return f"{command.job} has already begun at {command.stage}"
                if isinstance(command, Dispatch):
                    return self._dispatch(command, piece, step)
                return self._recall(command, piece, step)
        return f"{command.job} has no operation at {command.stage}"

    def advance(self) -> None:
        """Run to the end of the next tick that brings news. Raises RunError if none can come."""
        floor, env = self.floor, self.floor.env
        if self.finished:
            return
        peek, step = env.peek, env.step
        while True:
            while peek() == floor.now:
                step()
            if floor.news:
                break
            if not floor.underway:
                self._watch.idle(timer_set=self._wake_at is not None)
            floor.now = int(peek())
        self._end_tick()

    def run_until(self, time: int) -> None:
        """Run to the end of a tick whatever happens on the way, or to the end of the run."""
        floor, env = self.floor, self.floor.env
        if time > floor.now:
            Moment(env, Phase.TIMER, time - floor.now)
        while not self.finished and env.peek() <= time:
            floor.now = int(env.peek())
            while env.peek() == floor.now:
                env.step()
            self._end_tick()

    def ring_at(self, time: int) -> None:
        """A timer that no later one replaces."""
        Moment(self.floor.env, Phase.TIMER, time - self.floor.now).callbacks.append(lambda _: self.floor.emit(ev.TIMER))

    def _end_tick(self) -> None:
        self.floor.news = False
        if not self.floor.pieces and len(self.orders) == self._job_count:
            self.finished = True
            self.floor.emit(ev.RUN_FINISHED)

    def _dispatch(self, command: Dispatch, piece: Piece, step: int) -> str:
        job, stage, name, not_before = command
        if name not in piece.job.operations[step].times:
            known = name in self.machines
            return f"{name} cannot process {job} at {stage}" if known else f"machine {name} is unknown"
        if step in piece.booked:
            return f"{job} is already dispatched to {piece.booked[step].name}; recall it first"
        floor = self.floor
        machine = piece.booked[step] = self.machines[name]
        machine.queue.append((piece, step, not_before))
        floor.emit(ev.DISPATCHED, job, stage, name, not_before)
        machine.nudge()
        if not_before > floor.now:
            floor.later(not_before - floor.now, Phase.TIMER, machine.nudge)
        if step != piece.step and piece.ready:
            floor.offer(piece)  # in a no-wait shop this may have completed its reservation
        return ""

    def _recall(self, command: Recall, piece: Piece, step: int) -> str:
        machine = piece.booked.pop(step, None)
        if machine is None:
            return f"{command.job} is not dispatched at {command.stage}"
        machine.withdraw(piece)
        self.floor.emit(ev.RECALLED, command.job, command.stage, machine.name)
        return ""

    def _set_timer(self, at: int) -> str:
        if at <= self.floor.now:
            return "a timer must lie in the future"

        def ring(_: object) -> None:
            if self._wake_at == at:
                self._wake_at = None
                self.floor.emit(ev.TIMER)

        self._wake_at = at
        Moment(self.floor.env, Phase.TIMER, at - self.floor.now).callbacks.append(ring)
        return ""

    def _take_orders(self, orders: Iterator[Order]) -> Story:
        floor = self.floor
        floor.underway += 1
        for order in orders:
            if order.announced > floor.now or not self.orders:
                yield Moment(floor.env, Phase.ARRIVAL, order.announced - floor.now)
            job = order.job
            self.orders[job.id] = order
            piece = floor.pieces[job.id] = Piece(order)
            floor.emit(ev.JOB_ANNOUNCED, job.id, "", "", job)
            for change in self._early_changes.pop(job.id, ()):
                self._perform(change)
            if job.release > floor.now:
                floor.later(job.release - floor.now, Phase.ARRIVAL, partial(self._release, piece))
            else:
                self._release(piece)
        floor.underway -= 1

    def _release(self, piece: Piece) -> None:
        if not piece.gone:
            self.floor.emit(ev.JOB_RELEASED, piece.job.id, piece.next_stage)
            self.floor.offer(piece)

    def _perform(self, scripted: ScriptedEvent, _: object = None) -> None:
        if isinstance(scripted, Outage):
            self.machines[scripted.machine].break_down(scripted.length)
        elif scripted.job not in self.orders:
            self._early_changes.setdefault(scripted.job, []).append(scripted)
        elif piece := self.floor.pieces.get(scripted.job):
            if isinstance(scripted, Amendment):
                self._amend(piece, scripted)
            else:
                self.floor.cancel(piece)
                for machine in self.machines.values():
                    machine.abandon(piece)

    def _amend(self, piece: Piece, change: Amendment) -> None:
        due = piece.job.due if change.due is None else change.due
        weight = piece.job.weight if change.weight is None else change.weight
        piece.job = piece.job._replace(due=due, weight=weight)
        self.floor.emit(ev.JOB_AMENDED, change.job, "", "", (due, weight))
