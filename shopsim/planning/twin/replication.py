"""A whole run under a built-in rule, with a record of how the machines and crews spent their time."""

from typing import NamedTuple

import numpy as np

from shopsim.planning.arrays import NEVER, NONE, Ints, Table
from shopsim.planning.compiler import by_reference, inlined, kernel
from shopsim.planning.problem import Problem
from shopsim.planning.twin.built_in import BuiltIn
from shopsim.planning.twin.by_rule import decide_by_rule
from shopsim.planning.twin.clock import next_nudged, next_tick
from shopsim.planning.twin.flow import offer, stop_waiting
from shopsim.planning.twin.machine import look_for_work
from shopsim.planning.twin.priority import TwinRule
from shopsim.planning.twin.start import start
from shopsim.planning.twin.state import BLOCKED, PROCESSING, SETTING_UP, Twin

_BUSY, _SETUP, _BLOCKED, _DOWN, _OFF_SHIFT, _IDLE, _WAITING_FOR_CREW = _STATES = range(7)  # as results list them
FINISHED, STALLED, OUT_OF_TIME, TOO_SLOW = range(4)
# Without a tree, a decision looks at every waiting job. Beyond this much of its count for each, SimPy is faster.
_MOST_WORK = 2500


class Notice(NamedTuple):
    """The controller hears of a job: that it will come, or that it has new terms."""

    at: int
    job: int  # NONE for an announcement
    due: int  # NEVER, like a weight below 0, leaves it as it is
    weight: float


@by_reference
class Usage(NamedTuple):
    """Only the ticks from `since` to `until` count."""

    since: int
    until: int
    machine_ticks: Ints  # (machines, states)
    crew_ticks: Ints  # (crews, 2): of people at work, and of being closed
    machine_state: Ints  # scratch: what holds until the next tick
    crew_state: Ints


def make_usage(problem: Problem, since: int, until: int) -> Usage:
    machines, crews = len(problem.machines), len(problem.crews)
    shapes = (machines, len(_STATES)), (crews, 2), machines, (crews, 2)
    machine_ticks, crew_ticks, machine_state, crew_state = (np.zeros(shape, np.int64) for shape in shapes)
    return Usage(since, until, machine_ticks, crew_ticks, machine_state, crew_state)


@kernel
def run_replication(twin: Twin, rule: TwinRule, notices: Table, usage: Usage, horizon: int) -> int:
    """How it ended. It is `clock.run_to_decision` with the notices, which are by time, and with the usage.

    Nothing is known of calendars and failures from the `horizon` on.
    """
    clock, heard = twin.clock[0], 0
    start(twin)
    clock.keeps_waiting_order = len(twin.trees.nodes) == 0  # with trees, no sum depends on that order
    while clock.open_jobs > 0:
        if clock.nudged > 0 and not clock.instant:
            look_for_work(twin, next_nudged(twin))
        elif clock.news and not clock.instant:
            clock.news = False
            decide_by_rule(twin, rule)
        else:
            before, clock.stops_at = clock.now, notices[heard].at if heard < len(notices) else NEVER
            _note_states(twin, usage)
            if not next_tick(twin):
                return STALLED
            if clock.now >= horizon:
                return OUT_OF_TIME
            if clock.work > _MOST_WORK * (clock.decisions + len(twin.problem.P)):
                return TOO_SLOW
            _count_ticks(usage, before, clock.now)
            while heard < len(notices) and notices[heard].at <= clock.now:
                _hear(twin, rule.built_in, notices[heard])  # type: ignore[arg-type]
                heard += 1
    return FINISHED


@inlined
def _hear(twin: Twin, rule: BuiltIn, notice: Notice) -> None:
    """A waiting job with new terms goes to the end of its row, and keeps the time since which it waits."""
    if notice.job == NONE:
        twin.clock[0].news = True
    elif not twin.jobs[notice.job].gone:
        state, twin.clock[0].news = twin.jobs[notice.job], True
        state.due = state.due if notice.due == NEVER else notice.due
        rule.weight[notice.job] = rule.weight[notice.job] if notice.weight < 0 else notice.weight
        if state.waiting:
            since = state.waiting_since
            stop_waiting(twin, notice.job)
            offer(twin, notice.job)
            state.waiting_since = since


@inlined
def _note_states(twin: Twin, usage: Usage) -> None:
    for machine in range(len(twin.machines)):
        usage.machine_state[machine] = _state_of(twin, machine)
    for crew in range(len(twin.crews)):
        usage.crew_state[crew, 0], usage.crew_state[crew, 1] = twin.crews[crew].at_work, twin.crews[crew].closed


@inlined
def _state_of(twin: Twin, machine: int) -> int:
    state, now = twin.machines[machine], twin.clock[0].now
    if not state.available:
        return _DOWN if state.down_until > now else _OFF_SHIFT
    if state.crew != NONE and not state.attended and state.arrival <= now:
        return _WAITING_FOR_CREW
    if state.activity == PROCESSING:
        return _BUSY
    if state.activity == SETTING_UP:
        return _SETUP
    return _BLOCKED if state.activity == BLOCKED else _IDLE


@inlined
def _count_ticks(usage: Usage, since: int, until: int) -> None:
    ticks = max(0, min(until, usage.until) - max(since, usage.since))
    for machine in range(len(usage.machine_state)):
        usage.machine_ticks[machine, usage.machine_state[machine]] += ticks
    for crew in range(len(usage.crew_state)):
        for column in range(2):
            usage.crew_ticks[crew, column] += ticks * usage.crew_state[crew, column]
