"""How orders reach the floor, change and leave it, apart from the work on them."""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from operator import attrgetter

from shopsim.domain import events as ev
from shopsim.domain.scenario import Amendment, Cancellation, ListedJob, Scenario
from shopsim.plant.clock import Moment, Phase, Story
from shopsim.plant.floor import Floor, Piece
from shopsim.plant.orders import Order, draw_one, draw_orders


class OrderDesk:
    def __init__(self, floor: Floor, scenario: Scenario, seed: int) -> None:
        self.orders: dict[str, Order] = {}  # all that have been announced; in an endless run, none are kept
        self.open = True  # the scenario has more orders to announce
        self._floor = floor
        self._scenario = scenario
        self._seed = seed
        self._unheard: dict[str, list[Cancellation | Amendment]] = {}  # changes to orders not yet announced
        # The amendments still to come, and the jobs that the script amends, which are kept after they have left.
        self._amendments = deque(sorted((e for e in scenario.script if isinstance(e, Amendment)), key=attrgetter("at")))
        self._amended: dict[str, Piece | None] = dict.fromkeys(amendment.job for amendment in self._amendments)
        self._own_ids = {name for job in scenario.jobs for name in (job.id, job.order)}
        floor.env.process(self._take_orders(draw_orders(scenario, seed)))

    def taken_id(self, lots: Sequence[ListedJob]) -> str | None:
        """Of these jobs or, if they are all of it, of their order."""
        names = [job.id for job in lots] + [lots[0].order] * (len(lots) == lots[0].lots)
        return next(filter(self.is_taken, names), None)

    def is_taken(self, name: str) -> bool:
        """Whether some order has this id or will have it."""
        arrivals = self._scenario.arrivals
        random = arrivals and name.startswith(arrivals.prefix) and name.removeprefix(arrivals.prefix).isdecimal()
        return name in self._own_ids or bool(random)

    def jobs_of(self, name: str) -> list[str]:
        """Those in the shop that have this id, or are lots of the order with it."""
        return [own for own, piece in self._floor.pieces.items() if name in (own, piece.job.order)]

    def add(self, job: ListedJob) -> None:
        """Its parts must be in the shop."""
        self._own_ids |= {job.id, job.order}
        now, parts = self._floor.now, dict.fromkeys(own for name in job.after for own in self.jobs_of(name))
        job = job._replace(release=max(now, job.release), announced=now, after=tuple(parts))
        self._announce(draw_one(self._scenario, self._seed, job))

    def change(self, change: Cancellation | Amendment) -> None:
        """An order that is yet to be announced gets the change then."""
        if isinstance(change, Amendment):
            self._amendments.popleft()
        if piece := self._floor.pieces.get(change.job) or self._amended.get(change.job):
            self._apply(change, piece)
        else:
            self._unheard.setdefault(change.job, []).append(change)

    def make_last_amendments(self) -> None:
        """The run ends before their time, but tardiness counts against a job's last due date."""
        while self._amendments:
            self.change(self._amendments[0])

    def _apply(self, change: Cancellation | Amendment, piece: Piece) -> None:
        if isinstance(change, Amendment):
            self._amend(change, piece)
        elif not piece.gone:
            self._floor.cancel(piece)

    def _amend(self, change: Amendment, piece: Piece) -> None:
        if piece.gone and not piece.completed:
            return
        due = piece.job.due if change.due is None else change.due
        weight = piece.job.weight if change.weight is None else change.weight
        piece.job = piece.job._replace(due=due, weight=weight)
        kind = ev.COMPLETED_JOB_AMENDED if piece.completed else ev.JOB_AMENDED
        self._floor.emit(kind, change.job, "", "", (due, weight))

    def _take_orders(self, orders: Iterator[Order]) -> Story:
        floor = self._floor
        floor.underway += 1
        for number, order in enumerate(orders):
            if order.announced > floor.now or number == 0:
                yield Moment(floor.env, Phase.ARRIVAL, order.announced - floor.now)
            self._announce(order)
        floor.underway -= 1
        self.open = False

    def _announce(self, order: Order) -> None:
        floor, parts = self._floor, order.job.after
        if parts:
            order = order._replace(job=order.job._replace(after=floor.assemblies.still_to_come(parts)))
        job = order.job
        if not self._scenario.endless:
            self.orders[job.id] = order
        piece = floor.pieces[job.id] = Piece(order)
        if job.id in self._amended:
            self._amended[job.id] = piece
        floor.emit(ev.JOB_ANNOUNCED, job.id, "", "", job)
        if parts:
            floor.assemblies.wait(piece, job.after)
            if floor.assemblies.any_lost(parts):
                floor.cancel(piece)
        for change in self._unheard.pop(job.id, ()):
            self._apply(change, piece)
        if job.release > floor.now:
            floor.later(job.release - floor.now, Phase.ARRIVAL, partial(floor.release, piece))
        else:
            floor.release(piece)
