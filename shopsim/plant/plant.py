"""The plant: it executes commands, lets orders and disturbances happen, and keeps the journal."""

from functools import partial
from itertools import takewhile
from operator import attrgetter

from shopsim.domain import events as ev
from shopsim.domain.commands import Command, Dispatch, Recall, Wake
from shopsim.domain.events import Booking
from shopsim.domain.scenario import Cancellation, Outage, Scenario, ScriptedEvent
from shopsim.plant.clock import Moment, Phase, agenda
from shopsim.plant.crew import CrewProcess
from shopsim.plant.draws import Draws
from shopsim.plant.floor import Floor, Piece
from shopsim.plant.interventions import AddOrder, Break, Intervention, Scrap, SetDue
from shopsim.plant.machine import Entry, MachineProcess
from shopsim.plant.order_desk import OrderDesk
from shopsim.plant.stall import StallWatch
from shopsim.plant.under_way import dispatches_in_force, machine_of

_FINISHED = "the run has finished"
_new = tuple.__new__  # half the cost of calling a NamedTuple


class Plant:
    """Commands and interventions return the reason if they are refused, in which case nothing changes."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.shop = shop = scenario.shop
        self.floor = floor = Floor(shop, (part for job in scenario.jobs for part in job.after))
        self.journal = floor.journal
        self.finished = False
        draws, crews = Draws(seed), {crew.name: CrewProcess(floor, crew) for crew in shop.crews}
        self.machines = {name: MachineProcess(floor, spec, draws, crews) for name, spec in shop.machine.items()}
        floor.emit(ev.RUN_STARTED)
        self._desk = OrderDesk(floor, scenario, seed)
        self.orders = self._desk.orders
        self._endless = scenario.endless
        self._wake_at: int | None = None
        self._watch = StallWatch(floor, self.machines)
        if running := [job.id for job in scenario.jobs if job.running]:
            Moment(floor.env, Phase.ORDER_CHANGE, 0).callbacks.append(partial(self._go_on_with, running))
        for scripted in sorted(scenario.script, key=attrgetter("at")):
            phase = Phase.FAILURE if isinstance(scripted, Outage) else Phase.ORDER_CHANGE
            Moment(floor.env, phase, scripted.at).callbacks.append(partial(self._perform, scripted))

    def execute(self, command: Command) -> str:
        if self.finished:
            return _FINISHED
        if isinstance(command, Wake):
            return self._set_timer(command.at)
        piece = self.floor.pieces.get(command.job)
        if piece is None:
            return f"job {command.job} {'has left the shop' if command.job in self.orders else 'is unknown'}"
        comes_once = piece.stages.count(command.stage) == 1
        visits = [piece.stages.index(command.stage)] if comes_once else piece.job.visits(command.stage)
        if command.step is not None and command.step - 1 not in visits:
            return f"step {command.step} of {command.job} is not at {command.stage}"
        if not visits:
            return f"{command.job} has no operation at {command.stage}"
        meant = visits if command.step is None else [command.step - 1]
        if meant[-1] < piece.step:
            return f"{command.job} has already begun at {command.stage}"
        if isinstance(command, Dispatch):
            return self._dispatch(command, piece, meant, len(visits) > 1)
        return self._recall(command, piece, meant)

    def intervene(self, action: Intervention) -> str:
        emit = partial(self.floor.emit, ev.INTERVENTION)
        if self.finished:
            return _FINISHED
        if isinstance(action, AddOrder):
            if taken := self._desk.taken_id(action.jobs):
                return f"the job id {taken} is taken"
            if absent := next((name for name in action.jobs[0].after if not self._desk.jobs_of(name)), None):
                return f"job {absent}, which it comes after, is not in the shop"
            for job in action.jobs:
                emit(job=job.id, detail=("add_order", 0))
                self._desk.add(job)
        elif isinstance(action, Scrap | SetDue) and action.job not in self.floor.pieces:
            return f"job {action.job} is not in the shop"
        elif isinstance(action, SetDue):
            emit(job=action.job, detail=("set_due", 0))
            piece = self.floor.pieces[action.job]
            piece.job = piece.job._replace(due=action.due)
            self.floor.emit(ev.JOB_AMENDED, action.job, "", "", (action.due, piece.job.weight))
        elif isinstance(action, Scrap):
            emit(job=action.job, detail=("scrap", 0))
            self._desk.change(Cancellation(self.floor.now, action.job))
        elif (machine := self.machines.get(action.machine)) is None:
            return f"machine {action.machine} is unknown"
        elif isinstance(action, Break):
            emit(machine=machine.name, detail=("break", action.length))
            machine.break_down(action.length)
        elif not machine.outages:
            return f"{machine.name} is not down"
        else:
            emit(machine=machine.name, detail=("repair", 0))
            machine.repair()
        return ""

    def is_taken(self, job: str) -> bool:
        """Whether some order has had this id, or will have it."""
        return self._desk.is_taken(job)

    def advance(self) -> None:
        """Run to the end of the next tick that brings news. Raises RunError if none can come."""
        floor, env = self.floor, self.floor.env
        if self.finished:
            return
        queue, step = agenda(env), env.step
        while True:
            now = floor.now
            while queue and queue[0][0] == now:
                step()
            if floor.news:
                break
            if not floor.underway:
                self._watch.idle(timer_set=self._wake_at is not None)
            floor.now = queue[0][0]
        self._end_tick()

    def run_until(self, time: int) -> None:
        """Run to the end of a tick whatever happens on the way, or to the end of the run."""
        floor, env = self.floor, self.floor.env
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
        if not (self.floor.pieces or self._desk.open or self._endless):
            self.finished = True
            self._desk.make_last_amendments()
            self.floor.emit(ev.RUN_FINISHED)

    def _dispatch(self, command: Dispatch, piece: Piece, meant: list[int], revisits: bool) -> str:
        """`meant` holds the indexes of the operations that the command may mean; it takes the first that is open."""
        job, stage, name, not_before, _, join = command
        for index in meant:
            if index >= piece.step and index not in piece.booked:
                break
        if name not in piece.job.operations[index].times:
            return f"{name} cannot process {job} at {stage}" if name in self.machines else f"machine {name} is unknown"
        if index in piece.booked:
            return f"{job} is already dispatched to {piece.booked[index].name}; recall it first"
        floor = self.floor
        machine = self.machines[name]
        if join and (refusal := self._why_not_join(piece, index, machine)):
            return f"{job} cannot join a batch on {name}: {refusal}"
        batch = 0
        if self.shop.stage[stage].batch > 1:
            batch = machine.queue[-1].batch if join else floor.last_seq
        piece.booked[index] = machine
        machine.queue.append(_new(Entry, (piece, index, not_before, batch)))
        booking = ev.PLAIN_BOOKING
        if not_before or revisits or join:
            booking = Booking(not_before, index + 1 if revisits else None, join)
        floor.emit(ev.DISPATCHED, job, stage, name, booking)
        machine.nudge()
        if not_before > floor.now:
            machine.nudge_at(not_before)
        if index != piece.step and piece.ready:
            floor.offer(piece)  # in a no-wait shop this may have completed its reservation
        return ""

    def _why_not_join(self, piece: Piece, index: int, machine: MachineProcess) -> str:
        stage, family = self.shop.stage[piece.job.operations[index].stage], piece.job.family(index)
        if stage.batch == 1:
            return f"{stage.name} has no batches"
        if not machine.queue:
            return "its queue is empty, and a batch that it has taken up is closed"
        last, at, _, batch = machine.queue[-1]
        if last.job.operations[at].stage != stage.name or last.job.family(at) != family:
            return f'the last in its queue is {last.job.id}, which is not of the family "{family}" at {stage.name}'
        members = [entry.piece for entry in takewhile(lambda entry: entry.batch == batch, reversed(machine.queue))]
        if piece in members:
            return "it is in that batch already, for another step"
        return f"the last in its queue is full, with {stage.batch} jobs" if len(members) == stage.batch else ""

    def _recall(self, command: Recall, piece: Piece, meant: list[int]) -> str:
        index = max((index for index in meant if index in piece.booked), default=None)
        if index is None:
            return f"{command.job} is not dispatched at {command.stage}"
        self.floor.recall(piece, index)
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

    def _go_on_with(self, running: list[str], _: object) -> None:
        """Put the jobs that are running at the start on their machines."""
        pieces = [self.floor.pieces[name] for name in running]
        for command in dispatches_in_force([piece.job for piece in pieces], self.shop.no_wait):
            self.execute(command)
        for piece in pieces:
            self.machines[machine_of(piece.job)].inherit(piece)

    def _perform(self, scripted: ScriptedEvent, _: object) -> None:
        if isinstance(scripted, Outage):
            self.machines[scripted.machine].break_down(scripted.length)
        else:
            self._desk.change(scripted)
