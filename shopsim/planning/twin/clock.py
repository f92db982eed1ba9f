"""The twin's event loop. Within a tick, things happen in the plant's order; see docs/semantics.md."""

from shopsim.planning.arrays import NEVER, NONE
from shopsim.planning.compiler import inlined, rare, select
from shopsim.planning.twin.flow import collect, nudge, offer, report_everywhere, stop_waiting, withdraw_all
from shopsim.planning.twin.machine import drop, end_spell, look_for_work, note_next_event, pause
from shopsim.planning.twin.orders import doom, release, retire
from shopsim.planning.twin.state import BLOCKED, IDLE, Twin
from shopsim.planning.twin.stops import change_availability, change_shift


@inlined
def run_to_decision(twin: Twin) -> bool:
    """Run to the end of the next tick that brings news. False if all jobs have left, or none can move any more."""
    clock = twin.clock[0]
    while clock.open_jobs > 0:
        if clock.nudged > 0 and not clock.instant:
            look_for_work(twin, next_nudged(twin))
        elif clock.news and not clock.instant:
            clock.news = False
            return True
        elif not next_tick(twin):
            return False
    return False


@inlined
def next_nudged(twin: Twin) -> int:
    """Machines take up work in the shop's order."""
    clock = twin.clock[0]
    while not twin.machines[clock.first_nudged].nudged:
        clock.first_nudged += 1
    machine = clock.first_nudged
    twin.machines[machine].nudged = False
    clock.nudged -= 1
    if clock.nudged == 0:
        clock.first_nudged = len(twin.machines)
    return machine


@inlined
def next_tick(twin: Twin) -> bool:
    """Move the clock on, and let everything happen that comes before the machines' starts."""
    clock = twin.clock[0]
    if not clock.instant:
        time = _next_move(twin)
        if time == NEVER and _at_a_standstill(twin):
            return False
        for machine in range(len(twin.next_event)):
            time = select(twin.next_event[machine] < time, twin.next_event[machine], time)
        for crew in range(len(twin.crews)):
            time = min(time, twin.crews[crew].changes_at)
        clock.now = time
    clock.instant, count = False, 0
    for machine in range(len(twin.next_event)):
        twin.due[count] = machine
        count += twin.next_event[machine] == clock.now
    _end_spells(twin, count)
    _deliver(twin)
    for row in range(count):
        _ring(twin, twin.due[row])
    for crew in range(len(twin.crews)):
        if twin.crews[crew].changes_at == clock.now:
            change_shift(twin, crew)
    _change_orders(twin)
    if clock.alarm <= clock.now:
        clock.alarm = NEVER
        report_everywhere(twin)
    return True


@inlined
def _next_move(twin: Twin) -> int:
    """The next event that belongs to no machine."""
    clock, luck = twin.clock[0], twin.luck
    time = min(clock.alarm, clock.stops_at)
    if clock.arrived < len(luck.arrivals):
        time = min(time, luck.arrivals[clock.arrived].release)
    if clock.cancelled < len(luck.cancellations):
        time = min(time, luck.cancellations[clock.cancelled].at)
    for row in range(clock.travelling):
        time = min(time, twin.jobs[twin.travellers[row]].delivery)
    return time


@inlined
def _at_a_standstill(twin: Twin) -> bool:
    """Whether every machine could work, and none does or waits for a time or a person."""
    for machine in range(len(twin.machines)):
        state = twin.machines[machine]
        if state.ends_at != NEVER or state.wakes_at != NEVER or not state.available or state.crew != NONE:
            return False
    return True


@inlined
def _end_spells(twin: Twin, count: int) -> None:
    """Work ends in the order in which it began or was resumed."""
    while True:
        first, earliest = NONE, NEVER
        for row in range(count):
            state = twin.machines[twin.due[row]]
            if state.ends_at == twin.clock[0].now and state.turn < earliest:
                first, earliest = twin.due[row], state.turn
        if first == NONE:
            return
        end_spell(twin, first)
        if twin.clock[0].doomed > 0:
            _remove_doomed(twin)


@inlined
def _deliver(twin: Twin) -> None:
    clock, kept = twin.clock[0], 0
    for row in range(clock.travelling):
        job = twin.travellers[row]
        if twin.jobs[job].delivery > clock.now:
            twin.travellers[kept] = job
            kept += 1
        elif not twin.jobs[job].gone:
            offer(twin, job)
    clock.travelling = kept


@inlined
def _ring(twin: Twin, machine: int) -> None:
    """A machine's own events, other than the end of its work."""
    state, now = twin.machines[machine], twin.clock[0].now
    if state.changes_at == now:
        change_availability(twin, machine)
    if state.wakes_at == now:
        state.wakes_at = NEVER
        nudge(twin, machine)
    note_next_event(twin, machine)


@inlined
def _change_orders(twin: Twin) -> None:
    """Jobs are released, and then cancelled."""
    clock, luck = twin.clock[0], twin.luck
    while clock.arrived < len(luck.arrivals) and luck.arrivals[clock.arrived].release <= clock.now:
        release(twin, luck.arrivals[clock.arrived].job)
        clock.arrived += 1
    while clock.cancelled < len(luck.cancellations) and luck.cancellations[clock.cancelled].at <= clock.now:
        doom(twin, luck.cancellations[clock.cancelled].job)
        _remove_doomed(twin)
        clock.cancelled += 1


@rare
def _remove_doomed(twin: Twin) -> None:
    clock = twin.clock[0]
    while clock.doomed > 0:
        clock.doomed -= 1
        _remove(twin, twin.doomed[clock.doomed])


@inlined
def _remove(twin: Twin, job: int) -> None:
    """From wherever it is. Work on it stops at once."""
    holder = twin.jobs[job].holder
    stop_waiting(twin, job)
    withdraw_all(twin, job)
    if holder != NONE and twin.machines[holder].activity != BLOCKED:
        drop(twin, holder, job)
    elif twin.jobs[job].operation != NONE:
        collect(twin, job)
    for machine in range(len(twin.machines)):
        state = twin.machines[machine]
        if state.ahead and state.operation != NONE and twin.problem.P[state.operation].job == job:
            pause(twin, machine)
            note_next_event(twin, machine)
            state.activity, state.operation = IDLE, NONE
        nudge(twin, machine)
    retire(twin, job)
    report_everywhere(twin)
