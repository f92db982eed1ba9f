"""Steps that a job may fail, and how often it therefore does each step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Inspection(NamedTuple):
    """The chances that a step ends in rework and in scrap. They exclude each other, and hold for every pass."""

    rework: float = 0
    scrap: float = 0
    back: int = 0  # how many of the steps before it are done again too


def expected_passes(inspections: Sequence[Inspection | None], first: int = 0) -> list[float]:
    """How often each step of a route is done on average, by a job that begins at the index `first`."""
    count = len(inspections)
    if not any(inspections):
        return [0.0] * first + [1.0] * (count - first)
    moves = np.zeros((count + 1, count))  # the chance of going to a step (row) from a step (column)
    for index, inspection in enumerate(inspections):
        rework, scrap, back = inspection or Inspection()
        moves[index + 1, index], moves[index - back, index] = 1 - rework - scrap, rework
    passes: list[float] = np.linalg.solve(np.eye(count) - moves[:count], np.eye(count)[first]).tolist()
    return passes
