"""The IPMMPO tuple sets P and M (Section 4.1 of the paper), which every part of the planner reads.

P has a row per operation. A job's rows follow each other in the order of its route, which may visit
the stages in any order and any number of times. M has a row per way to do an operation.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from shopsim.domain.job import Operation
from shopsim.domain.shop import Shop
from shopsim.planning.arrays import NONE, Ints, Table, table


class OperationTuple(NamedTuple):
    """A row of P. Everything is counted from 0."""

    job: int
    stage: int
    previous: int  # the row before it on the job's route, or NONE
    following: int
    transport: int  # ticks from the previous operation
    first_option: int  # its rows of M, up to `end_option`
    end_option: int
    family: int  # 0 for all in a shop without setups and batches


class OptionTuple(NamedTuple):
    """A row of M."""

    operation: int
    machine: int
    time: int


def build_tuple_sets(shop: Shop, routes: Iterable[Sequence[Operation]]) -> tuple[Table, Table]:
    """P and M for jobs with these routes. Stages and machines are numbered in the shop's order."""
    stage_number = {name: number for number, name in enumerate(shop.stage)}
    machine_number = {name: number for number, name in enumerate(shop.machine)}
    operations: list[tuple[int, ...]] = []
    options: list[tuple[int, int, int]] = []
    for job, route in enumerate(routes):
        first, last, origin = len(operations), len(operations) + len(route) - 1, ""
        for row, (stage, times, _, _) in enumerate(route, first):
            previous, following = row - 1 if row > first else NONE, row + 1 if row < last else NONE
            transport, origin = shop.stage[stage].transport.get(origin, 0), stage
            span = len(options), len(options) + len(times)
            operations.append((job, stage_number[stage], previous, following, transport, *span, 0))
            options += [(row, machine_number[machine], time) for machine, time in times.items()]
    return table(OperationTuple, operations), table(OptionTuple, options)


def renumber(P: Table, M: Table, jobs: Table, steps: Ints) -> None:
    """Make rows that were gathered from other sets refer to each other. `steps` is how many of P each job has."""
    rows, choices = np.arange(len(P)), P["end_option"] - P["first_option"]
    jobs["end"], P["end_option"] = steps.cumsum(), choices.cumsum()
    jobs["first"], P["first_option"] = jobs["end"] - steps, P["end_option"] - choices
    P["job"], M["operation"] = np.arange(len(jobs)).repeat(steps), rows.repeat(choices)
    P["previous"], P["following"] = rows - 1, rows + 1
    P["previous"][jobs["first"]] = P["following"][jobs["end"] - 1] = NONE
    P["transport"][jobs["first"]] = 0


def in_stage_order(P: Table) -> bool:
    """Whether every route passes the stages in the shop's order, as in the paper."""
    later = P[P["previous"] != NONE]
    return bool((later["stage"] > P["stage"][later["previous"]]).all())


def operation_numbers(P: Table, stages: int) -> Ints:
    """Each row's number t, from 1. In a flow shop that is the paper's (i - 1)s + k, and else the row's own."""
    return P["job"] * stages + P["stage"] + 1 if in_stage_order(P) else np.arange(1, len(P) + 1)


def numbered_tuples(P: Table, M: Table, stages: int) -> tuple[list[list[int]], list[list[int]]]:
    """The sets as the paper writes them, counted from 1: (t, job, stage) and (t, machine, time)."""
    t = operation_numbers(P, stages)
    by_machine = M[np.lexsort((M["machine"], M["operation"]))]
    operations = np.column_stack([t, P["job"] + 1, P["stage"] + 1])
    options = np.column_stack([t[by_machine["operation"]], by_machine["machine"] + 1, by_machine["time"]])
    return operations.tolist(), options.tolist()
