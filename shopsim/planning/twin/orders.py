"""How jobs enter and leave the twin other than by work: releases, parts, verdicts and cancellations."""

from shopsim.planning.arrays import NONE
from shopsim.planning.compiler import inlined, rare
from shopsim.planning.twin.flow import block, offer, park, report_everywhere, vacate, withdraw_all
from shopsim.planning.twin.state import PASSED, REWORK, SCRAP, Twin


@inlined
def release(twin: Twin, job: int) -> None:
    """One of the things that a job awaits has come: its time, or a part. After the last, it may start."""
    state = twin.jobs[job]
    state.awaited -= 1
    if state.awaited == 0 and state.operation == twin.problem.jobs[job].first and not state.gone:
        offer(twin, job)


@inlined
def pass_on(twin: Twin, job: int) -> None:
    """An operation has ended. The job leaves its machine if it has somewhere to go."""
    state, verdict = twin.jobs[job], _verdict(twin, job)
    if verdict == REWORK:
        _send_back(twin, job)
    if verdict == SCRAP or state.operation == NONE:
        vacate(twin, job)
        if verdict == SCRAP:
            doom(twin, job)
        else:
            retire(twin, job)
    elif twin.stages[twin.problem.P[state.operation].stage].room != 0:
        park(twin, job)
    else:
        block(twin, job)


@inlined
def _verdict(twin: Twin, job: int) -> int:
    if len(twin.luck.verdicts) == 0:
        return PASSED
    operation = twin.jobs[job].held
    repeats = twin.operations[operation].repeats
    return twin.luck.verdicts[operation, repeats] if repeats < twin.luck.verdicts.shape[1] else PASSED


@rare
def _send_back(twin: Twin, job: int) -> None:
    state = twin.jobs[job]
    inspection = twin.problem.inspections[state.held]
    withdraw_all(twin, job)
    for operation in range(inspection.target, state.held + 1):
        timing = twin.timing[operation]
        timing.option = timing.machine = timing.end = NONE
        twin.operations[operation].repeats += 1
    state.operation, state.transport = inspection.target, inspection.transport
    report_everywhere(twin)


@inlined
def doom(twin: Twin, job: int) -> None:
    """Have a job removed from the shop, as soon as the present event has been dealt with."""
    state, clock = twin.jobs[job], twin.clock[0]
    if not (state.gone or state.lost):
        state.lost, twin.doomed[clock.doomed] = True, job
        clock.doomed += 1


@inlined
def retire(twin: Twin, job: int) -> None:
    """A part that is lost takes its assemblies with it."""
    state, row = twin.jobs[job], twin.problem.jobs[job]
    state.gone, state.completion = True, twin.clock[0].now
    twin.clock[0].open_jobs -= 1
    for link in range(row.first_assembly, row.end_assembly):
        if state.lost:
            doom(twin, twin.problem.links[link])
        else:
            release(twin, twin.problem.links[link])
