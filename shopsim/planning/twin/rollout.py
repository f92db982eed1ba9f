"""Roll-outs: trying candidate first steps on sampled futures, with a rule deciding everything afterwards."""

from typing import NamedTuple

from shopsim.planning.arrays import Floats, Ints
from shopsim.planning.compiler import inlined, kernel
from shopsim.planning.twin.by_rule import TwinRule, decide_by_rule
from shopsim.planning.twin.clock import run_to_decision
from shopsim.planning.twin.flow import dispatch, report_everywhere
from shopsim.planning.twin.futures import Sampler, draw_future
from shopsim.planning.twin.start import start
from shopsim.planning.twin.state import Twin

# In place of a row of M, as a machine's first step:
HOLD = -1  # it stays idle until something changes at its work centre
FREE = -2  # the rule decides


class Costs(NamedTuple):
    """Per tick."""

    tardiness: Floats  # by job
    allowance: Ints  # by job: from the due date that it inherits, which the rule goes by, to its own
    finish: float  # of each completion
    span: float  # of the last


@kernel
def run_by_rule(twin: Twin, rule: TwinRule, first_steps: Ints) -> None:
    """`first_steps` has an entry for each machine, and then any rows of M that join those as batches, or FREE."""
    _run(twin, rule, first_steps)


@inlined
def _run(twin: Twin, rule: TwinRule, first_steps: Ints) -> None:
    """A part of both kernels. If one called the other, the twin would be compiled twice for roll-outs."""
    start(twin)
    holding = False
    for machine in range(len(twin.machines)):
        twin.machines[machine].held = first_steps[machine] == HOLD
        holding |= first_steps[machine] == HOLD
        if first_steps[machine] >= 0:
            dispatch(twin, first_steps[machine], 0, False)
    for option in first_steps[len(twin.machines) :]:
        if option >= 0:
            dispatch(twin, option, 0, True)
    first_decision = True
    while True:
        if run_to_decision(twin):
            decide_by_rule(twin, rule)
            for machine in range(len(twin.machines) if first_decision else 0):
                twin.machines[machine].held = False
            first_decision = False
        elif holding and twin.clock[0].open_jobs > 0:  # nothing is going to change any more
            report_everywhere(twin)
            holding = False
        else:
            return


@inlined
def _cost(twin: Twin, costs: Costs) -> float:
    total, last = 0.0, 0
    for row in range(len(twin.luck.arrivals)):
        job = twin.luck.arrivals[row].job
        state = twin.jobs[job]
        if state.lost:
            continue
        completion = state.completion if state.gone else twin.clock[0].now
        late = max(0, completion - state.due - costs.allowance[job])
        total += costs.tardiness[job] * late + costs.finish * (completion - twin.problem.now)
        last = max(last, completion - twin.problem.now)
    return total + costs.span * last


@kernel
def roll_out(twin: Twin, sampler: Sampler, rule: TwinRule, costs: Costs, candidates: Ints, results: Floats) -> None:
    """Fill `results` (futures, candidates); a candidate is a row of first steps. All meet the same new futures."""
    for future in range(len(results)):
        draw_future(twin, sampler)
        for candidate in range(len(candidates)):
            _run(twin, rule, candidates[candidate])
            results[future, candidate] = _cost(twin, costs)
