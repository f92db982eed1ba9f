"""What the twin is given, and what changes while it runs. Times are ticks."""

from typing import NamedTuple

import numpy as np

from shopsim.planning.arrays import Floats, Ints, Table, blank_table, table
from shopsim.planning.compiler import by_reference
from shopsim.planning.plan import blank_timing
from shopsim.planning.problem import Problem
from shopsim.planning.twin.queue_trees import NO_TREES, QueueTrees

# What a machine is doing. TAKEN is between the others: the job is on its way, or its setup is done.
IDLE, BLOCKED, TAKEN, SETTING_UP, PROCESSING = range(5)
PASSED, REWORK, SCRAP = range(3)


class Arrival(NamedTuple):
    job: int
    release: int
    due: int


class Cancellation(NamedTuple):
    at: int
    job: int


class Luck(NamedTuple):
    """Everything that a controller cannot know, for one run of the twin."""

    arrivals: Table  # the jobs that take part, by release
    noise: Floats  # by operation: actual over nominal time
    rest: Ints  # by row of `Problem.begun`: the processing that is really left
    outages: Ints  # (machines, any, 2): start and length, by start
    wear: Ints  # (machines, any, 2): busy time until each failure, and its repair time
    cancellations: Table  # by time
    # Both (operations, any), by how often rework has asked for the operation. Without a column, it passes on time.
    verdicts: Ints
    later_noise: Floats  # in place of `noise`, from column 1 on


class MachineState:
    activity: int
    operation: int  # that it holds, or sets up for ahead; the first of a batch
    last_taken: int
    ahead: bool  # the setup is for a job that has not come yet
    arrival: int  # of the job that it has taken up
    setup_left: int
    work_left: int
    work: int  # the whole processing, which a restart repeats
    nominal: int
    mounted: int
    resumed: int  # when the present spell of work began
    ends_at: int  # of that spell; NEVER while it does not work
    turn: int  # orders spells that end in one tick
    available: bool
    closed: bool
    down_until: int
    changes_at: int  # when it next fails, is repaired, closes or opens
    closure: int  # its next rows of `Problem.closed`, `Luck.outages` and `Luck.wear`
    outage: int
    failure: int
    wear: int  # busy time until that failure
    wakes_at: int
    nudged: bool
    head: int  # of its queue
    tail: int
    crew: int  # that its present work needs, or NONE
    ticket: int  # NEVER if it has not asked for a person
    attended: bool
    attended_since: int
    held_until: int  # it is given no work up to this tick, and then only once something changes at its work centre
    # While a chooser decides:
    open: bool  # it is idle, and has not been given a job
    free_at: int  # expected, after the jobs that have chosen it; NONE until that is needed
    free_with: int  # the family that it will then be set up for
    stuck: int  # how many of its jobs are, in the deadlock test


class JobState:
    operation: int  # the first that no machine has taken up; NONE after the last
    ready: bool  # a machine may take that up now
    holder: int  # the machine that it occupies
    held: int  # the operation for which it does
    turn: int  # orders blocked jobs
    awaited: int  # before it can start: its release, and its parts
    parked: bool
    transport: int  # to its next operation
    delivery: int  # when its transport ends
    gone: bool
    lost: bool  # cancelled or scrapped
    completion: int
    due: int
    working_due: float  # the same in working time
    waiting: bool  # it is ready and not dispatched, and so in `Twin.waiting`
    waiting_since: int
    place: int  # in its work centre's row there
    # While a chooser decides:
    option: int  # the row of M that it would choose; NONE once it has had its turn
    priority: float
    mate_option: int  # the row of M by which it could join the batch that is being filled, or NONE
    mate_priority: float
    # For the deadlock test:
    counted_on: int  # a machine
    onward: int  # the operation that comes next if it passes, and if it needs rework
    again: int
    stuck: bool


class StageState:
    room: int  # free places
    blocked: int  # how many jobs block a machine for want of one
    # For the deadlock test:
    spare: int
    next_in: int
    ever_in: int
    counted_for: int


class CentreState:
    waiting: int  # how many jobs are
    changed: bool  # in who waits or which machines are free, since the last decision
    held_back: bool  # a start was unsafe
    congestion: float  # as a rule has judged it


class CrewState:
    at_work: int  # people
    closed: bool
    closure: int  # its next row of `Problem.closed`
    changes_at: int


class OperationState:
    after: int  # the next in its machine's queue
    not_before: int
    mate: int  # the next on its machine, once its batch has been taken up
    repeats: int  # how often rework has asked for it
    promised: int  # its place in the order of those that go before all others, from 1; or 0
    search: int  # the last of the deadlock test that has come to it
    joins: bool  # the batch of the one before it in the queue


class Attendance(NamedTuple):
    crew: int
    machine: int
    start: int
    end: int


class Clock:
    now: int
    worked: float  # the same in working time, while a rule decides
    candidate: int  # that is being run
    decisions: int
    judged_in: int  # the last of them in which a rule judged congestion
    work: int  # a count that grows with the computing that rules have taken
    turns: int
    taken: int  # operations so far
    open_jobs: int
    arrived: int  # rows of `Luck.arrivals` and `Luck.cancellations` that are done
    cancelled: int
    travelling: int  # the length of `Twin.travellers`
    nudged: int  # how many machines are
    first_nudged: int  # none before this one is
    instant: bool  # work of no length has begun, and ends before any other machine starts
    news: bool
    alarm: int  # when the chooser wants to be called
    stops_at: int  # a tick that is not to be skipped, though nothing may happen in it
    keeps_waiting_order: bool  # `Twin.waiting` has the longest waiting first, which takes longer
    doomed: int  # the lengths of `Twin.doomed` and `Twin.holders`
    holders: int
    attendances: int  # so far, whether or not `Twin.attendances` had room for them
    searches: int


@by_reference
class Twin(NamedTuple):
    problem: Problem
    luck: Luck
    timing: Table  # the result, for the jobs that take part; `end` is NONE for work that was not done
    machines: Table
    jobs: Table
    stages: Table
    centres: Table
    crews: Table
    operations: Table
    waiting: Ints  # (work centres, jobs): each row begins with the jobs that wait there
    waiting_of_family: Ints  # (work centres, families): how many of them there are of each
    next_event: Ints  # by machine
    due: Ints  # scratch: the machines with an event in this tick
    travellers: Ints  # jobs on their way into a buffer
    doomed: Ints  # jobs that are about to be removed
    holders: Ints  # scratch of the deadlock test: jobs, and operations
    reach: Ints
    attendances: Table  # a result, as far as it has room
    clock: Table  # of one row
    trees: QueueTrees = NO_TREES  # of the same jobs as `waiting`; they serve one run


def nominal_luck(problem: Problem) -> Luck:
    """All jobs come, everything takes its nominal time, and nothing fails unless that is known."""
    arrivals = blank_table(Arrival, len(problem.jobs))
    arrivals["job"] = order = problem.jobs["release"].argsort(kind="stable")
    arrivals["release"], arrivals["due"] = problem.jobs["release"][order], problem.jobs["due"][order]
    rest = problem.M["time"][problem.P["first_option"][problem.begun["operation"]]]
    no_wear = np.zeros((len(problem.machines), 0, 2), np.int64)
    all_pass = np.zeros((0, 0), np.int64), np.zeros((0, 0))
    return Luck(arrivals, np.ones(len(problem.P)), rest, problem.outages, no_wear, table(Cancellation, ()), *all_pass)


def make_twin(problem: Problem, luck: Luck | None = None, attendances: int = 0) -> Twin:
    machines, jobs = len(problem.machines), len(problem.jobs)
    return Twin(
        problem=problem,
        luck=luck or nominal_luck(problem),
        timing=blank_timing(problem),
        machines=blank_table(MachineState, machines),
        jobs=blank_table(JobState, jobs),
        stages=blank_table(StageState, len(problem.stages)),
        centres=blank_table(CentreState, len(problem.centres)),
        crews=blank_table(CrewState, len(problem.crews)),
        operations=blank_table(OperationState, len(problem.P)),
        waiting=np.zeros((len(problem.centres), jobs), np.int64),
        waiting_of_family=np.zeros((len(problem.centres), 1 + problem.P["family"].max(initial=0)), np.int64),
        next_event=np.zeros(machines, np.int64),
        due=np.zeros(machines, np.int64),
        travellers=np.zeros(jobs, np.int64),
        doomed=np.zeros(jobs, np.int64),
        holders=np.zeros(jobs, np.int64),
        reach=np.zeros(len(problem.P) + 1, np.int64),
        attendances=blank_table(Attendance, attendances),
        clock=blank_table(Clock, 1),
    )
