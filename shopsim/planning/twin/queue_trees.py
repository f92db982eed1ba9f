"""Finding the most urgent job of a long queue without ranking them all.

A work centre has a tournament tree with a leaf for each of its operations. A node holds a lower bound for the priority
of all that wait below it, so a search can pass over most of the tree. The bound has the form of ATC's index:
`base + max(0, latest_start - now) / scale`.
"""

import math
from typing import NamedTuple

import numpy as np

from shopsim.planning.arrays import NEVER, NONE, Floats, Ints, Table, blank_table
from shopsim.planning.compiler import by_reference, inlined, rare


class Node:
    """Of the operations that wait below it."""

    base: float  # the least; infinity if none waits
    job: int  # the first of those with that base, as ties go to the first job
    latest_start: float  # the earliest
    time: float  # the sum of their mean times


@by_reference
class QueueTrees(NamedTuple):
    """In a tree, node 1 is the root, and node n has the children 2n and 2n + 1."""

    nodes: Table  # of all trees; empty if there are none
    first_node: Ints  # by work centre: the row of its tree's node 0
    leaves: Ints  # by work centre: a power of 2, or 0 without a tree
    leaf_of: Ints  # by operation: its node
    waiting: Table  # by operation: what its leaf holds while it waits
    to_visit: Ints  # scratch for a search


def make_trees(waiting: Table, centre_of: Ints, centres: int) -> QueueTrees:
    """`centre_of` is by operation, and NONE at a work centre that gets no tree."""
    counts = np.bincount(centre_of[centre_of != NONE], minlength=centres)
    leaves = np.array([count and 1 << (count - 1).bit_length() for count in counts.tolist()], np.int64)
    # Neighbouring leaves have like latest starts, which keeps the bounds of their parents tight.
    in_order, leaf_of = waiting["latest_start"].argsort(), np.zeros(len(waiting), np.int64)
    for centre in np.flatnonzero(counts).tolist():
        leaf_of[in_order[centre_of[in_order] == centre]] = leaves[centre] + np.arange(counts[centre])
    nodes = blank_table(Node, 2 * int(leaves.sum()))
    nodes["base"], nodes["job"], nodes["latest_start"] = math.inf, NEVER, math.inf
    return QueueTrees(nodes, 2 * (leaves.cumsum() - leaves), leaves, leaf_of, waiting, np.zeros(64, np.int64))


def leaf_values(job: Ints, base: Floats, latest_start: Floats, time: Floats) -> Table:
    values = blank_table(Node, len(job))
    values["job"], values["base"], values["latest_start"], values["time"] = job, base, latest_start, time
    return values


NO_TREES = make_trees(blank_table(Node, 0), np.zeros(0, np.int64), 0)


@inlined
def has_tree(trees: QueueTrees, centre: int) -> bool:
    return len(trees.nodes) > 0 and trees.leaves[centre] > 0


@rare
def note_waiting(trees: QueueTrees, centre: int, operation: int, waits: bool) -> None:
    nodes, first, place = trees.nodes, trees.first_node[centre], trees.leaf_of[operation]
    leaf, given = nodes[first + place], trees.waiting[operation]
    if waits:
        leaf.base, leaf.job, leaf.latest_start, leaf.time = given.base, given.job, given.latest_start, given.time
    else:
        leaf.base, leaf.job, leaf.latest_start, leaf.time = math.inf, NEVER, math.inf, 0.0
    while place > 1:
        place //= 2
        node, left, right = nodes[first + place], nodes[first + 2 * place], nodes[first + 2 * place + 1]
        node.job = left.job if (left.base, left.job) < (right.base, right.job) else right.job
        node.base, node.latest_start = min(left.base, right.base), min(left.latest_start, right.latest_start)
        node.time = left.time + right.time


@inlined
def lower_bound(node: Node, now: int, scale: float) -> float:
    return node.base + max(0.0, node.latest_start - now) / scale
