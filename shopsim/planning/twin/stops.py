"""What stops work in the twin: failures, and the calendars of machines and crews."""

from shopsim.planning.arrays import NEVER, NONE
from shopsim.planning.compiler import inlined, rare
from shopsim.planning.twin.crews import nudge_line, release_person
from shopsim.planning.twin.flow import nudge, report
from shopsim.planning.twin.machine import note_next_event, pause
from shopsim.planning.twin.state import PROCESSING, CrewState, MachineState, Twin


@inlined
def renew_wear(twin: Twin, machine: int) -> None:
    state = twin.machines[machine]
    state.wear = twin.luck.wear[machine, state.failure, 0] if state.failure < twin.luck.wear.shape[1] else NEVER


@inlined
def change_availability(twin: Twin, machine: int) -> None:
    """Fail, be repaired, close or open. Overlapping outages merge into one downtime."""
    state, now = twin.machines[machine], twin.clock[0].now
    was_down, was_closed = state.down_until >= now, state.closed
    shift_change = _follow_calendar(twin, state, twin.problem.machines[machine].end_closure)
    state.changes_at = min(_follow_failures(twin, machine), shift_change)
    down = state.down_until > now
    state.available = not (down or state.closed)
    if not state.available:
        pause(twin, machine)
    if down and not was_down and state.activity == PROCESSING and twin.problem.machines[machine].restarts:
        state.work_left = state.work
    if state.crew != NONE and not state.available:
        state.ticket = NEVER if down else state.ticket
        release_person(twin, machine)
    if down != was_down or state.closed != was_closed:
        report(twin, twin.problem.machines[machine].centre)
        nudge(twin, machine)


@inlined
def _follow_failures(twin: Twin, machine: int) -> int:
    """Begin the outages that are due. Returns when the machine next fails or is repaired."""
    state, now, outages = twin.machines[machine], twin.clock[0].now, twin.luck.outages
    if state.wear == 0:
        state.down_until = max(state.down_until, now + twin.luck.wear[machine, state.failure, 1])
        state.failure += 1
        renew_wear(twin, machine)
    while state.outage < outages.shape[1] and outages[machine, state.outage, 0] <= now:
        state.down_until = max(state.down_until, now + outages[machine, state.outage, 1])
        state.outage += 1
    failure = outages[machine, state.outage, 0] if state.outage < outages.shape[1] else NEVER
    return min(failure, state.down_until) if state.down_until > now else failure


@rare
def change_shift(twin: Twin, crew: int) -> None:
    """A crew goes home, or comes back."""
    state, was_closed = twin.crews[crew], twin.crews[crew].closed
    state.changes_at = _follow_calendar(twin, state, twin.problem.crews[crew].end_closure)
    twin.clock[0].news |= state.closed != was_closed
    for machine in range(len(twin.machines) if state.closed else 0):
        if twin.machines[machine].crew == crew and twin.machines[machine].attended:
            pause(twin, machine)
            note_next_event(twin, machine)
            release_person(twin, machine)
    nudge_line(twin, crew)


@inlined
def _follow_calendar(twin: Twin, state: MachineState | CrewState, end: int) -> int:
    """Returns when it next closes or opens. `end` is that of its rows of `Problem.closed`."""
    now, closed = twin.clock[0].now, twin.problem.closed
    while state.closure < end and closed[state.closure, 1] <= now:
        state.closure += 1
    state.closed = state.closure < end and closed[state.closure, 0] <= now
    if state.closure == end:
        return NEVER
    return closed[state.closure, 1] if state.closed else closed[state.closure, 0]
