"""The twin under fixed sequences: every operation is dispatched at the start, and nothing is decided afterwards."""

import numpy as np

from shopsim.planning.arrays import NONE, Ints, Table
from shopsim.planning.compiler import inlined, plain_kernel
from shopsim.planning.plan import Plan, cost_of
from shopsim.planning.problem import Problem
from shopsim.planning.twin.clock import run_to_decision
from shopsim.planning.twin.flow import dispatch
from shopsim.planning.twin.start import start
from shopsim.planning.twin.state import Twin, make_twin


@inlined
def dispatch_in_order(twin: Twin, order: Ints, timing: Table) -> None:
    """Dispatch the operations to the machines and batches that `timing` has for them.

    It also says when a no-wait job enters, and when a machine takes up work that may need a person.
    """
    for operation in order:
        if twin.timing[operation].option == NONE:  # else it is begun or frozen
            row, planned, not_before = twin.problem.P[operation], timing[operation], 0
            if twin.problem.no_wait and row.previous == NONE:
                not_before = planned.start
            elif twin.problem.stages[row.stage].crew != NONE:
                not_before = planned.taken
            dispatch(twin, planned.option, not_before, planned.joins)


@plain_kernel
def run_sequences(twin: Twin, order: Ints, timing: Table) -> bool:
    """Whether all jobs got through."""
    start(twin)
    dispatch_in_order(twin, order, timing)
    while run_to_decision(twin):
        pass
    return twin.clock[0].open_jobs == 0


def time_plan(problem: Problem, timing: Table) -> Plan | None:
    """What the plant makes of these machines and ranks; None if they lead into a deadlock."""
    twin = make_twin(problem)
    if not run_sequences(twin, timing["rank"].argsort(kind="stable"), timing):
        return None
    return Plan(cost_of(problem, twin.timing), twin.timing)


def attendances_of(problem: Problem, timing: Table) -> Table:
    """Who of which crew is where, and when, in a plan that the twin has run. Rows are `Attendance`."""
    order, counting = timing["rank"].argsort(kind="stable"), make_twin(problem)
    run_sequences(counting, order, timing)
    twin = make_twin(problem, attendances=counting.clock["attendances"][0])
    run_sequences(twin, order, timing)
    return twin.attendances


def time_frozen_work(problem: Problem) -> Table:
    """The timing of what is begun or frozen, as far as it gets without another command."""
    twin = make_twin(problem)
    run_sequences(twin, np.zeros(0, np.int64), twin.timing)
    return twin.timing
