"""Roll-outs: trying candidate first steps on sampled futures, with a rule deciding everything afterwards."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shopsim.planning.arithmetic import order_of
from shopsim.planning.arrays import NONE, Floats, Ints, Table, table
from shopsim.planning.compiler import inlined, kernel
from shopsim.planning.twin.by_rule import decide_by_rule
from shopsim.planning.twin.clock import run_to_decision
from shopsim.planning.twin.flow import dispatch, report_everywhere
from shopsim.planning.twin.futures import Sampler, draw_future, no_sampler
from shopsim.planning.twin.priority import TwinRule, working_time
from shopsim.planning.twin.start import start
from shopsim.planning.twin.state import Twin

# What a step does with its target:
DISPATCH = 0  # the row of M goes into its machine's queue, to begin no earlier than the step's time
JOIN = 1  # or into the last batch there
PROMISE = 2  # its operation goes before all that have not been promised earlier, on whichever machine
HOLD = 3  # the machine is given no work up to that time, and until something changes at its work centre


class Step(NamedTuple):
    kind: int
    target: int
    time: int = 0


class Costs(NamedTuple):
    """Per tick. An order counts once, with its last lot and the terms of its first."""

    tardiness: Floats  # by job
    allowance: Ints  # by job: from the due date that it inherits, which the rule goes by, to its own
    share: Floats  # by job: of its order's open work that takes part, by which it counts; see `planning/lots.py`
    finish: float  # of each order's time in the shop
    span: float  # until the last completion
    # So many ticks to either side of the due date, the corner of tardiness is rounded. A few futures then tell a job
    # that is only just on time from one that is safe.
    margin: float


def step_table(candidates: Sequence[Sequence[Step]]) -> Table:
    """Shape (candidates, steps), filled up with steps that do nothing."""
    longest, nothing = max(map(len, candidates)), Step(NONE, NONE)
    rows = (step for steps in candidates for step in (*steps, *[nothing] * (longest - len(steps))))
    return table(Step, rows).reshape(len(candidates), longest)


def run_by_rule(twin: Twin, rule: TwinRule, steps: Sequence[Step] = ()) -> None:
    """Once, on the twin's own luck. It is the kernel of roll-outs, which then need not be compiled twice."""
    jobs = len(twin.jobs)
    no_costs = Costs(np.zeros(jobs), np.zeros(jobs, np.int64), np.zeros(jobs), 0.0, 0.0, 0.0)
    roll_out(twin, _NO_SAMPLER, rule, no_costs, step_table([steps]), np.zeros((1, 1)))


@kernel
def roll_out(twin: Twin, sampler: Sampler, rule: TwinRule, costs: Costs, steps: Table, results: Floats) -> None:
    """Fill `results` (futures, candidates). All candidates meet the same new futures.

    A candidate is a row of `steps` with the same row of the rule's weights.
    """
    for future in range(len(results)):
        if sampler.draws:
            draw_future(twin, sampler)
        for row in range(len(twin.luck.arrivals)):
            twin.jobs[twin.luck.arrivals[row].job].working_due = working_time(rule, twin.luck.arrivals[row].due)
        for candidate in range(len(steps)):
            twin.clock[0].candidate = candidate
            start(twin)
            _run(twin, rule, _take_steps(twin, steps[candidate]))
            results[future, candidate] = _cost(twin, costs)


@inlined
def _take_steps(twin: Twin, steps: Table) -> bool:
    """Whether a machine is held."""
    holding = False
    for row in range(len(steps)):
        step = steps[row]
        if step.kind == HOLD:
            twin.machines[step.target].held_until, holding = step.time, True
        elif step.kind == PROMISE:
            twin.operations[twin.problem.M[step.target].operation].promised = row + 1
        elif step.kind != NONE:
            dispatch(twin, step.target, step.time, step.kind == JOIN)
    return holding


@inlined
def _run(twin: Twin, rule: TwinRule, holding: bool) -> None:
    while True:
        if run_to_decision(twin):
            decide_by_rule(twin, rule)
        elif holding and twin.clock[0].open_jobs > 0:  # nothing is going to change any more
            for machine in range(len(twin.machines)):
                twin.machines[machine].held_until = NONE
            report_everywhere(twin)
            holding = False
        else:
            return


@inlined
def _cost(twin: Twin, costs: Costs) -> float:
    """Unseen orders count in full. If they did not, it would pay to serve the known ones at their cost."""
    total, last, now = 0.0, 0, twin.problem.now
    for row in range(len(twin.luck.arrivals)):
        job = twin.luck.arrivals[row].job
        completion = _completion(twin, job) if order_of(twin.problem, job) == job else NONE
        if completion == NONE:
            continue
        lateness = completion - twin.jobs[job].due - costs.allowance[job]
        late = (lateness + costs.margin) ** 2 / (4 * costs.margin) if abs(lateness) < costs.margin else max(0, lateness)
        in_shop = completion - max(now, twin.luck.arrivals[row].release)
        total += costs.share[job] * (costs.tardiness[job] * late + costs.finish * in_shop)
        last = max(last, completion - now)
    return total + costs.span * last


@inlined
def _completion(twin: Twin, order: int) -> int:
    """Of its last lot; NONE if it has lost one."""
    completion, lot = 0, order
    while lot != NONE:
        state = twin.jobs[lot]
        if state.lost:
            return NONE
        completion = max(completion, state.completion if state.gone else twin.clock[0].now)
        lot = twin.problem.jobs[lot].next_lot
    return completion


_NO_SAMPLER = no_sampler()
