"""A scheduling problem: the tuple sets, and small tables beside them. Times are ticks; rows count from 0."""

from graphlib import TopologicalSorter
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from shopsim.planning.arrays import NONE, Flags, Ints, Table
from shopsim.planning.compiler import by_reference
from shopsim.planning.tuples import in_stage_order

UNLIMITED = -1  # buffer places
_Number = TypeVar("_Number", np.int64, np.float64)


class JobRow(NamedTuple):
    """An order, or one lot of an order. An order costs once, when its last lot is complete; each lot has its terms."""

    first: int  # its rows of P, up to `end`
    end: int
    release: int  # when it can be at its first operation here
    due: int
    weight: int  # of a tick of tardiness; 0 without a due date
    parked: bool  # it has a buffer place until that operation is taken up
    first_part: int  # its entries of `Problem.links`: its parts, and then the assemblies that it is a part of
    first_assembly: int
    end_assembly: int
    first_lot: int  # the first job of its order; NONE if no other job is of that order
    next_lot: int  # or NONE
    finish: int  # the cost of a tick of its order's completion
    done_at: int  # when the lots of its order that the problem lacks are complete, if that is settled; or 0


class StageRow(NamedTuple):
    centre: int
    places: int  # in front of it, or UNLIMITED
    sets_up: bool
    identical: bool  # its machines serve no other stage, and differ in nothing but when they come free
    interchangeable: bool  # the same, except that they may share a calendar, and may be busy with work that has begun
    batch: int
    crew: int  # or NONE
    attended: bool  # the crew is needed for processing too


class CentreRow(NamedTuple):
    """A work centre: stages that share machines."""

    first: int  # its rows of `Problem.members`, up to `end`
    end: int


class MachineRow(NamedTuple):
    centre: int
    restarts: bool
    first_closure: int  # its rows of `Problem.closed`, up to `end_closure`
    end_closure: int
    free: int  # it can do nothing before then
    mounted: int  # the family that it is set up for, or NONE


class CrewRow(NamedTuple):
    size: int
    first_closure: int
    end_closure: int


class InspectionRow(NamedTuple):
    """How an operation may end."""

    rework: float
    scrap: float
    target: int  # the row of P that rework goes back to, or NONE
    transport: int  # to there


class BegunRow(NamedTuple):
    """An operation that its machine has taken up. It is its job's first row, and M has the time that is left."""

    operation: int
    blocking: bool  # it is over, and the job has nowhere to go
    arrival: int  # when the job is at the machine
    setup: int  # ticks still to do
    nominal: int  # of the whole processing
    worked: int  # ticks of that so far
    asked: bool  # for a person


class FrozenRow(NamedTuple):
    """An operation in a machine's queue."""

    option: int
    not_before: int
    joins: bool  # the batch of the one before it there


class Weights(NamedTuple):
    """What a schedule costs, beside each order's weighted tardiness and completion."""

    span: int = 0  # per tick of the last completion
    shift: int = 0  # per tick by which an operation's start differs from the previous plan
    move: int = 0  # per operation whose machine does


@by_reference
class Problem(NamedTuple):
    P: Table
    M: Table
    jobs: Table
    stages: Table
    centres: Table
    machines: Table
    members: Ints  # the machines, work centre after work centre
    setup: Ints  # (stages, families, families), with no families in a shop without setups
    closed: Ints  # (closures, 2), sorted within the rows of each calendar
    known_until: int  # later closures are not listed
    # (machines, any, 2): start and length of the outages that are known in advance, or NEVER. They are among the
    # closures too. That is all that the CP model sees of them, so it takes work to resume where it would restart.
    outages: Ints
    no_wait: bool
    may_deadlock: bool  # routes cross between finite buffers
    now: int
    # Blocked jobs in the order in which they were blocked; then the others by machine, those with a person first and
    # then in the order in which they asked for one.
    begun: Table
    frozen: Table  # in an order that agrees with every queue and every route
    weights: Weights
    previous: Ints  # (operations, 2): start and machine in the previous plan, or NONE; empty if that costs nothing
    crews: Table
    crewed_hours: Ints  # (machines, crews, 2): the rows of `closed` in which either is closed
    links: Ints  # jobs; see `JobRow`
    inspections: Table  # by operation; empty unless the twin is to draw rework and scrap

    @property
    def has_batches(self) -> bool:
        return bool((self.stages["batch"] > 1).any())

    @property
    def has_lots(self) -> bool:
        return bool((self.jobs["first_lot"] != NONE).any())

    @property
    def orders(self) -> Ints:
        """By job, the job that stands for its order: the first lot, or itself."""
        return np.where(self.jobs["first_lot"] == NONE, np.arange(len(self.jobs)), self.jobs["first_lot"])

    @property
    def stands_for_order(self) -> Flags:
        """By job. It holds for one job of each order."""
        return np.equal(self.orders, np.arange(len(self.jobs)))

    @property
    def is_coupled(self) -> bool:
        """Whether jobs depend on each other through crews, batches or assemblies."""
        return bool(len(self.crews) or len(self.links)) or self.has_batches

    @property
    def has_buffers(self) -> bool:
        """Whether a full buffer can keep a job on its machine."""
        return not self.no_wait and bool((self.stages["places"] != UNLIMITED).any())

    @property
    def blocking(self) -> bool:
        return self.no_wait or self.has_buffers

    @property
    def is_flow_shop(self) -> bool:
        """Whether jobs pass the stages in order, and no machine serves two."""
        return len(self.centres) == len(self.stages) and in_stage_order(self.P)

    @property
    def makespan_only(self) -> bool:
        span, shift, move = self.weights
        return bool(span and not (shift or move or self.jobs["weight"].any() or self.jobs["finish"].any()))

    @property
    def last_operations(self) -> Ints:
        return self.jobs["end"] - 1

    def shortest(self) -> Ints:
        """Each operation's time on its fastest machine."""
        return np.minimum.reduceat(self.M["time"], self.P["first_option"])

    def committed(self) -> Flags:
        """Which operations are begun or frozen, and so beyond a plan's choice."""
        flags = np.zeros(len(self.P), np.bool_)
        flags[self.begun["operation"]] = flags[self.M["operation"][self.frozen["option"]]] = True
        return flags

    def machines_at(self, stage: int) -> Ints:
        """The machines that can do some operation of a stage."""
        return np.unique(self.M["machine"][self.P["stage"][self.M["operation"]] == stage])

    def sum_before(self, values: Ints) -> Ints:
        """For each operation, the sum of `values` over the earlier operations of its job."""
        running = values.cumsum() - values
        return running - running[self.jobs["first"]][self.P["job"]]

    def sum_after(self, values: NDArray[_Number]) -> NDArray[_Number]:
        """The same over the later ones."""
        running = values.cumsum()
        return running[self.last_operations][self.P["job"]] - running

    def over_order(self, combine: np.ufunc, values: NDArray[_Number]) -> NDArray[_Number]:
        """For each job, the `values` of all the lots of its order, combined by a function such as `np.maximum`."""
        combined, orders = values.copy(), self.orders
        later_lots = np.flatnonzero(~self.stands_for_order)
        combine.at(combined, orders[later_lots], values[later_lots])
        return combined[orders]

    def parts_of(self, job: int) -> Ints:
        return self.links[self.jobs["first_part"][job] : self.jobs["first_assembly"][job]]

    def assemblies(self) -> list[int]:
        """The jobs that have parts, each after those that are among its own."""
        jobs = np.flatnonzero(self.jobs["first_assembly"] > self.jobs["first_part"]).tolist()
        parts = {job: self.parts_of(job).tolist() for job in jobs}
        return [job for job in TopologicalSorter(parts).static_order() if job in parts]

    def least_work(self) -> Ints:
        """By job, the time from its first start to its completion if it never waits."""
        return np.add.reduceat(self.shortest() + self.P["transport"], self.jobs["first"])

    def typical_delay_cost(self) -> float:
        """About what it costs to put a job off by one operation: the scale of all temperatures."""
        weight = self.jobs["weight"].mean() + self.jobs["finish"].mean() + 0.2 * self.weights.span
        return max(1e-3, float(weight * self.shortest()[~self.committed()].mean()))

    def horizon(self) -> int:
        """A time by which running one operation after another would have finished everything."""
        longest = np.maximum.reduceat(self.M["time"], self.P["first_option"])
        work = longest + self.setup.max(initial=0) + self.P["transport"]
        moments = (self.jobs["release"], self.machines["free"], self.closed, self.begun["arrival"])
        return int(max(own.max(initial=0) for own in moments) + work.sum())

    def without_orders(self) -> "Problem":
        """The same with each lot as an order of its own, which is all one to the makespan."""
        jobs = self.jobs.copy()
        jobs["first_lot"] = jobs["next_lot"] = NONE
        return self._replace(jobs=jobs)

    def without_crews(self) -> "Problem":
        """The same shop with machines that need nobody."""
        stages = self.stages.copy()
        stages["crew"], stages["attended"] = NONE, False
        return self._replace(stages=stages, crews=self.crews[:0], crewed_hours=self.crewed_hours[:, :0].copy())

    def without_roomy_buffers(self) -> "Problem":
        """A buffer with a place for every job that will pass it is as good as unlimited."""
        passing = self.P[(self.P["previous"] != NONE) | self.jobs["parked"][self.P["job"]]]
        visits = np.unique(passing["job"] * len(self.stages) + passing["stage"]) % len(self.stages)
        stages = self.stages.copy()
        stages["places"][stages["places"] >= np.bincount(visits, minlength=len(stages))] = UNLIMITED
        return self._replace(stages=stages) if self.has_buffers else self
