"""What an order in lots has left to do, as the twin's rules see it. `journal/split_order.py` explains the terms."""

from typing import NamedTuple

import numpy as np

from shopsim.planning.arithmetic import order_of
from shopsim.planning.arrays import NONE, Ints, Table, blank_table
from shopsim.planning.compiler import by_reference, inlined, rare
from shopsim.planning.problem import Problem
from shopsim.planning.twin.state import BLOCKED, Twin


class LotTerms(NamedTuple):
    """Of a job from one of its operations on, and from the next."""

    work: int
    pace: int
    work_after: int
    pace_after: int


class OrderSums:
    """Over the lots of an order."""

    work_outside: int  # of those that the problem does not have
    pace_outside: int
    work: int  # of all
    pace: int
    summed_in: int  # the decision for which those hold


@by_reference
class Lots(NamedTuple):
    terms: Table  # by operation; empty if no order is split
    sums: Table  # by the job that stands for an order


def make_lots(terms: Table, jobs: int) -> Lots:
    return Lots(terms, blank_table(OrderSums, jobs))


NO_LOTS = make_lots(blank_table(LotTerms, 0), 0)


def lots_of(problem: Problem) -> Lots:
    P = problem.P
    places = (P["end_option"] - P["first_option"]) * problem.stages["batch"][P["stage"]]
    return make_lots(lot_terms(problem.shortest(), places, np.bincount(P["job"])), len(problem.jobs))


def lot_terms(shortest: Ints, places: Ints, steps: Ints) -> Table:
    """By operation, from its shortest time and how many jobs can do it at once. `steps` is how many each job has."""
    terms, work, last = blank_table(LotTerms, len(shortest)), np.maximum(1, shortest), steps.cumsum() - 1
    terms["work_after"] = work.cumsum()[last].repeat(steps) - work.cumsum()
    terms["work"] = terms["work_after"] + work
    # A running maximum from the end. Each earlier job is lifted above the later ones, so that it starts afresh.
    lift = np.arange(len(steps))[::-1].repeat(steps) * work.max()
    terms["pace"] = np.maximum.accumulate((lift - (-work // places))[::-1])[::-1] - lift
    terms["pace_after"][:-1] = terms["pace"][1:]
    terms["pace_after"][last] = 0
    return terms


@inlined
def in_its_order(twin: Twin, lots: Lots, job: int) -> tuple[int, int, int]:
    """A waiting job's work, that of its order, and by how long the other lots hold the order up."""
    return (1, 1, 0) if len(lots.terms) == 0 else _in_its_order(twin, lots, job)


@rare
def _in_its_order(twin: Twin, lots: Lots, job: int) -> tuple[int, int, int]:
    lot, clock = order_of(twin.problem, job), twin.clock[0]
    sums, terms = lots.sums[lot], lots.terms[twin.jobs[job].operation]
    if sums.summed_in != clock.decisions:
        sums.summed_in, sums.work, sums.pace, count = clock.decisions, sums.work_outside, sums.pace_outside, 0
        while lot != NONE:
            state = twin.jobs[lot]
            if state.holder != NONE and twin.machines[state.holder].activity != BLOCKED:
                sums.work += lots.terms[state.held].work_after
                sums.pace += lots.terms[state.held].pace_after
            elif not state.gone:
                sums.work += lots.terms[state.operation].work
                sums.pace += lots.terms[state.operation].pace
            lot, count = twin.problem.jobs[lot].next_lot, count + 1
        clock.work += count // 4
    return terms.work, sums.work, sums.pace - terms.pace
