"""A static scheduling problem and its solutions, as arrays: n jobs, s stages, m machines, p products."""

from typing import NamedTuple

import numpy as np

from shopsim.planning.kernel import Flags, Ints

THRIFTY = -2  # the usual pin; see Encoding


class Problem(NamedTuple):
    """Times are ticks. The cost of a schedule is the sum of

    span_weight x the last completion, tardy_weight x each job's tardiness, finish_weight x each
    completion, and for each operation that had a plan, shift_weight x the change of its start and
    move_weight if its machine changed.
    """

    time: Ints  # (n, m), -1 where a machine is not eligible
    first: Ints  # (s + 1,): stage k has the machines first[k] to first[k + 1] - 1
    visits: Flags  # (n, s)
    alike: Flags  # (s,): a stage's machines differ in nothing but when they come free
    lag: Ints  # (n, s): transport to the stage
    release: Ints  # (n,)
    due: Ints  # (n,)
    tardy_weight: Ints  # (n,)
    finish_weight: int
    span_weight: int
    free: Ints  # (m,)
    no_wait: bool
    product: Ints  # (n,)
    mounted: Ints  # (m,): the product that a machine is set up for, or -1
    setup: Ints  # (s, p, p), with p = 0 in a shop without setups
    places: Ints  # (s,): buffer places in front of a stage, -1 for enough
    holds: Ints  # (n,): the machine that a job blocks until its first operation here, or -1
    parked: Flags  # (n,): the job takes up a buffer place until its first operation here
    closed: Ints  # (c, 2): closed spans, sorted within each machine
    closed_of: Ints  # (m, 2): each machine's range of rows in `closed`
    planned_start: Ints  # (n, s)
    planned_machine: Ints  # (n, s), -1 without a plan
    shift_weight: int
    move_weight: int

    @property
    def jobs(self) -> int:
        return len(self.release)

    @property
    def stages(self) -> int:
        return len(self.first) - 1

    @property
    def blocking(self) -> bool:
        """Whether a job can be kept on a machine after its work there."""
        return bool(self.no_wait or (self.places >= 0).any())

    @property
    def makespan_only(self) -> bool:
        others = self.finish_weight or self.shift_weight or self.move_weight or self.tardy_weight.any()
        return bool(self.span_weight and not others)

    def machines(self, stage: int) -> range:
        return range(self.first[stage], self.first[stage + 1])

    def shortest(self) -> Ints:
        """(n, s): each operation's time on its fastest machine; 0 for a skipped stage."""
        times = np.where(self.time < 0, np.iinfo(np.int64).max, self.time)
        return np.where(self.visits, np.minimum.reduceat(times, self.first[:-1], axis=1), 0)


class Encoding(NamedTuple):
    """What the search changes. Decoding it gives the earliest schedule with these orders and machines.

    A pin of -1 leaves a job to the machine that finishes it first. From -2 down, the time that it takes
    there counts once more for each step, which spares capacity on machines that are slow or need a setup.
    """

    order: Ints  # (s, n): the order in which each stage serves the jobs; with blocking, one row for all
    pin: Ints  # (s, n): the machine of each job, or a negative number


class Timing(NamedTuple):
    """A schedule, every array (n, s). The fields are those of `Task` and `Setup`."""

    machine: Ints  # -1 for a skipped stage
    rank: Ints  # orders operations of one machine that have the same times
    taken: Ints
    setup_start: Ints
    setup_end: Ints
    start: Ints
    end: Ints
    left: Ints

    def sequence(self, stage: int) -> Ints:
        """The jobs in the order in which a stage takes them up; those that skip it are among them."""
        return np.lexsort((self.rank[:, stage], self.left[:, stage], self.taken[:, stage]))


class Plan(NamedTuple):
    cost: int
    timing: Timing


def blank_timing(problem: Problem) -> Timing:
    timing = Timing(*np.zeros((len(Timing._fields), problem.jobs, problem.stages), np.int64))
    timing.machine.fill(-1)
    return timing


def cost_of(problem: Problem, timing: Timing) -> int:
    completion = np.where(problem.visits, timing.end, 0).max(axis=1)
    planned = problem.visits & (problem.planned_machine >= 0)
    return int(
        problem.span_weight * completion.max(initial=0)
        + problem.tardy_weight @ np.maximum(0, completion - problem.due)
        + problem.finish_weight * completion.sum()
        + problem.shift_weight * np.abs(timing.start - problem.planned_start)[planned].sum()
        + problem.move_weight * (timing.machine != problem.planned_machine)[planned].sum()
    )
