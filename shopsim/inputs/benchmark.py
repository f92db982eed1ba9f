"""The layouts of public benchmark files, read into a scenario document."""

import re
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

from shopsim.domain.errors import InputError
from shopsim.inputs import limits
from shopsim.inputs.text import tidy

_Line = tuple[int, list[int]]
_Route = list[dict[int, int]]
_NUMBERS = re.compile(r"\d+([\s,;]+\d+([.]\d+)?){0,2}[\s,;]*(#.*)?")


def looks_like_benchmark(text: str) -> bool:
    first = re.search(r"(?m)^[^\S\n]*([^#\s].*)", text)
    return bool(first and _NUMBERS.fullmatch(tidy(first[1])))


def read_benchmark(text: str, source: str) -> dict[str, Any]:
    """Tell the layout from the shape of the file; see docs/scenarios.md."""
    rows = [(n, line.partition("#")[0]) for n, line in enumerate(text.split("\n"), 1)]
    words = [(n, found) for n, row in rows if (found := re.findall(r"[^\s,;]+", tidy(row)))]
    # An .fjs header may end with the mean number of machines per operation.
    flexible = len(words[0][1]) == 3
    lines = [(n, _numbers(row[:2] if n == words[0][0] else row, source, n)) for n, row in words]
    if len(lines[0][1]) == 1:
        if len(lines) < 2 or len(lines[1][1]) != 1:
            raise InputError(f"{source}:{lines[0][0]}: the number of stages must follow the number of jobs")
        (jobs,), (stages,), body = lines[0][1], lines[1][1], lines[2:]
        _check_size(jobs, stages, source)
        if len(body) == jobs:
            return _identical([1] * stages, _matrix(body, jobs, stages, "job", source), source)
        machines = _matrix(body[:1], 1, stages, "list of machines per stage", source)[0]
        return _identical(machines, _matrix(body[1:], jobs, stages, "job", source), source)

    (jobs, width), body = lines[0][1], lines[1:]
    _check_size(jobs, width, source)
    by_stage = bool(body) and len(body[0][1]) == width
    exact = len(body) == width + 1 and all(len(row) == jobs for _, row in body[1:])
    if not flexible and by_stage and (exact or not _is_route(body[0][1])):
        times = _matrix(body[1:], width, jobs, "stage", source)
        return _identical(body[0][1], [list(column) for column in zip(*times, strict=True)], source)
    if len(body) != jobs:
        raise InputError(f"{source}:{lines[-1][0]}: expected {jobs} lines, one per job, but found {len(body)}")
    return _flexible([_route(line, width, source) for line in body], source)


def _numbers(words: list[str], source: str, line: int) -> list[int]:
    for word in words:
        if not re.fullmatch(r"\d{1,12}(\.0*)?", word):
            raise InputError(f"{source}:{line}: {word[:30]!r} is not a whole number from 0 on")
    return [int(word.partition(".")[0]) for word in words]


def _check_size(jobs: int, machines: int, source: str) -> None:
    if jobs > limits.JOBS or not 1 <= machines <= limits.MACHINES:
        most = f"at most {limits.JOBS:,} jobs and 1 to {limits.MACHINES:,} machines"
        raise InputError(f"{source}: has {jobs:,} jobs and {machines:,} machines or stages; allowed are {most}")


def _matrix(lines: list[_Line], count: int, width: int, what: str, source: str) -> list[list[int]]:
    for number, row in lines:
        if len(row) != width:
            raise InputError(f"{source}:{number}: expected {width} numbers for a {what}, but found {len(row)}")
    if len(lines) != count:
        place = f"{source}:{lines[-1][0]}" if lines else source
        raise InputError(f"{place}: expected {count} lines, one per {what}, but found {len(lines)}")
    return [row for _, row in lines]


def _is_route(row: list[int]) -> bool:
    at = 1
    for _ in range(row[0]):
        if at >= len(row):
            return False
        at += 1 + 2 * row[at]
    return at == len(row)


def _route(line: _Line, machines: int, source: str) -> _Route:
    number, row = line
    if not _is_route(row) or not row[0]:
        raise InputError(f"{source}:{number}: the numbers do not add up to {row[0]} operations")
    route, at = [], 1
    while at < len(row):
        pairs = row[at + 1 : at + 1 + 2 * row[at]]
        times = dict(zip(pairs[::2], pairs[1::2], strict=True))
        if not times or len(times) != row[at] or max(times) > machines:
            raise InputError(f"{source}:{number}: an operation needs distinct machines, numbered up to {machines}")
        route.append(times)
        at += 1 + len(pairs)
    return route


def _identical(machines: list[int], times: list[list[int]], source: str) -> dict[str, Any]:
    if not all(machines):
        raise InputError(f"{source}: stage {machines.index(0) + 1} has no machine")
    _check_size(len(times), sum(machines), source)
    numbers = iter(range(1, sum(machines) + 1))
    stages = [[next(numbers) for _ in range(count)] for count in machines]
    return _document(stages, [{f"S{k}": time for k, time in enumerate(row, 1)} for row in times])


def _flexible(routes: list[_Route], source: str) -> dict[str, Any]:
    """Machines that share an operation form a stage, and every route must cross the stages one way."""
    group: dict[int, frozenset[int]] = {}
    for machines in {frozenset(times) for route in routes for times in route}:
        joined = machines.union(*(group.get(machine, ()) for machine in machines))
        group.update(dict.fromkeys(joined, joined))
    earlier: dict[int, set[int]] = {min(machines): set() for machines in group.values()}
    for route in routes:
        for before, after in pairwise(min(group[min(times)]) for times in route):
            earlier[after].add(before)
    try:
        TopologicalSorter(earlier).prepare()
    except CycleError as error:
        cycle = " to ".join(f"machine {machine}" for machine in error.args[1])
        raise InputError(f"{source}: is no flow shop: its routes lead from the stage of {cycle}") from None
    order: list[int] = []
    while len(order) < len(earlier):
        order.append(min(k for k in earlier if k not in order and earlier[k].issubset(order)))
    shift = 1 if 0 in group else 0  # some collections count machines from 0
    jobs = [
        {
            f"S{order.index(min(group[min(times)])) + 1}": {
                "by_machine": {f"M{machine + shift}": time for machine, time in times.items()}
            }
            for times in route
        }
        for route in routes
    ]
    return _document([sorted(machine + shift for machine in group[k]) for k in order], jobs)


def _document(stages: list[list[int]], jobs: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        "format": "1",
        "resolution": "1",
        "stages": [{"name": f"S{k}", "machines": [f"M{m}" for m in ms]} for k, ms in enumerate(stages, 1)],
        "jobs": [{"id": f"J{number}", "times": times} for number, times in enumerate(jobs, 1)],
    }
