"""Crews in the twin. A machine takes a ticket when it first asks for a person, and the lowest is served first."""

from shopsim.planning.arrays import NEVER, NONE
from shopsim.planning.compiler import inlined, rare
from shopsim.planning.twin.flow import nudge
from shopsim.planning.twin.state import Twin


@inlined
def take_ticket(twin: Twin, machine: int) -> None:
    state, clock = twin.machines[machine], twin.clock[0]
    if state.ticket == NEVER:
        clock.turns += 1
        state.ticket = clock.turns


@inlined
def has_person(twin: Twin, machine: int) -> bool:
    """Whether the machine needs nobody, has somebody, or gets somebody now."""
    state = twin.machines[machine]
    return state.crew == NONE or state.attended or _ask_for_person(twin, machine)


@rare
def _ask_for_person(twin: Twin, machine: int) -> bool:
    state = twin.machines[machine]
    take_ticket(twin, machine)
    crew = twin.crews[state.crew]
    free = 0 if crew.closed else twin.problem.crews[state.crew].size - crew.at_work
    for number in range(len(twin.machines) if free > 0 else 0):
        other = twin.machines[number]
        free -= other.crew == state.crew and other.ticket < state.ticket and other.available and not other.attended
    if free > 0:
        crew.at_work += 1
        state.attended, state.attended_since = True, twin.clock[0].now
    return state.attended


@rare
def release_person(twin: Twin, machine: int) -> None:
    """The machine keeps its ticket."""
    state, clock = twin.machines[machine], twin.clock[0]
    if state.attended:
        state.attended, clock.news = False, True
        twin.crews[state.crew].at_work -= 1
        if clock.attendances < len(twin.attendances):
            row = twin.attendances[clock.attendances]
            row.crew, row.machine, row.start, row.end = state.crew, machine, state.attended_since, clock.now
        clock.attendances += 1
    nudge_line(twin, state.crew)


@inlined
def dismiss_crew(twin: Twin, machine: int) -> None:
    """The work that needed a person is over."""
    state = twin.machines[machine]
    if state.crew != NONE:
        state.ticket = NEVER
        release_person(twin, machine)
        state.crew = NONE


@rare
def nudge_line(twin: Twin, crew: int) -> None:
    for machine in range(len(twin.machines)):
        state = twin.machines[machine]
        if state.crew == crew and state.ticket != NEVER and not state.attended:
            nudge(twin, machine)
