"""What the compiled kernels work on: arrays, tables of records, and a random stream of their own."""

from collections.abc import Iterable
from functools import cache
from typing import Any, get_type_hints

import numpy as np
from numpy.typing import NDArray

from shopsim.planning.compiler import inlined

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
# An array of records. A kernel reads a field as `table[row].field`, and Python a column as `table["field"]`.
Table = NDArray[Any]
NEVER = 2**61
NONE = -1  # in place of a job, an operation or a machine


@cache
def _dtype(record: type) -> np.dtype[Any]:
    kinds = {int: np.int64, float: np.float64, bool: np.bool_}
    return np.dtype([(name, kinds[kind]) for name, kind in get_type_hints(record).items()], align=True)


def table(record: type, rows: Iterable[tuple[Any, ...]]) -> Table:
    """A table whose fields are the annotations of the class `record`."""
    return np.array(list(rows), _dtype(record))


def blank_table(record: type, length: int) -> Table:
    return np.zeros(length, _dtype(record))


def stacked(first: Table, second: Table) -> Table:
    """Two tables of one kind as one. NumPy would copy records field by field, which takes many times as long."""
    return np.concatenate([first.view(np.uint8), second.view(np.uint8)]).view(first.dtype)


def ints(values: object) -> Ints:
    return np.array(values, dtype=np.int64)


def stream(*seed: int) -> NDArray[np.uint64]:
    """The state of a random stream, shape (1,)."""
    return np.random.SeedSequence([abs(part) for part in seed]).generate_state(1, np.uint64) | np.uint64(1)


@inlined
def uniform(state: NDArray[np.uint64]) -> float:
    """The next number in (0, 1), by xorshift64*."""
    x = state[0]
    x ^= x >> np.uint64(12)
    x ^= x << np.uint64(25)
    x ^= x >> np.uint64(27)
    state[0] = x
    return (float(np.int64((x * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(12))) + 0.5) / 2.0**52


@inlined
def below(state: NDArray[np.uint64], count: int) -> int:
    return int(uniform(state) * count)


@inlined
def nearby(state: NDArray[np.uint64], position: int, count: int) -> int:
    """Another position among at least 2. Distances are log-uniform: mostly near, sometimes far."""
    while True:
        distance = int(count ** uniform(state))
        other = position + distance if uniform(state) < 0.5 else position - distance
        if 0 <= other < count:
            return other


@inlined
def copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    """Copy one row."""
    for i in range(len(source)):
        target[i] = source[i]


@inlined
def shift(row: NDArray[Any], source: int, target: int) -> None:
    """Move one entry of a row to another position."""
    moved = row[source]
    for i in range(source, target):
        row[i] = row[i + 1]
    for i in range(source, target, -1):
        row[i] = row[i - 1]
    row[target] = moved


@inlined
def find(row: NDArray[Any], value: int) -> int:
    position = 0
    while row[position] != value:
        position += 1
    return position
