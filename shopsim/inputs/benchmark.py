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
_BY_STAGE = "a flow shop with a line per stage"
_FLEXIBLE = "a flexible job shop"
_JOB_SHOP = "a job shop with pairs of machine and time"
_SUFFIXES = {_BY_STAGE: ".hfs", _FLEXIBLE: ".fjs", _JOB_SHOP: ".jss"}
_BY_CHANCE = 20  # the most operations whose counts may add up in a file that is no flexible job shop


def looks_like_benchmark(text: str) -> bool:
    first = re.search(r"(?m)^[^\S\n]*([^#\s].*)", text)
    return bool(first and _NUMBERS.fullmatch(tidy(first[1])))


def read_benchmark(text: str, source: str) -> dict[str, Any]:
    """Tell the layout from the shape of the file; see docs/scenarios.md."""
    rows = [(n, line.partition("#")[0]) for n, line in enumerate(text.split("\n"), 1)]
    words = [(n, found) for n, row in rows if (found := re.findall(r"[^\s,;]+", tidy(row)))]
    # An .fjs header may end with the mean number of machines per operation.
    marked_flexible = len(words[0][1]) == 3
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
    layout = _FLEXIBLE if marked_flexible else _layout(body, jobs, width, source)
    if layout == _BY_STAGE:
        times = _matrix(body[1:], width, jobs, "stage", source)
        return _identical(body[0][1], [list(column) for column in zip(*times, strict=True)], source)
    if len(body) != jobs:
        raise InputError(f"{source}:{lines[-1][0]}: expected {jobs} lines, one per job, but found {len(body)}")
    if layout == _JOB_SHOP:
        return _routed(_job_shop_routes(body, width, source))
    return _routed(_from_one([_route(line, width, source) for line in body]))


def _layout(body: list[_Line], jobs: int, width: int, source: str) -> str:
    """Of the layouts that begin with two numbers, the one that fits; else the nearest, whose errors then help most."""
    rows = [row for _, row in body]
    by_stage = bool(rows) and len(rows[0]) == width
    flexible = sum(_is_flexible(row, width) for row in rows)
    paired = sum(len(row) % 2 == 0 and max(row[::2]) <= width for row in rows)
    fits = {
        _BY_STAGE: by_stage and len(rows) == width + 1 and all(len(row) == jobs for row in rows[1:]),
        _FLEXIBLE: flexible == len(rows) == jobs,
        _JOB_SHOP: paired == len(rows) == jobs and not {0, width} <= {m for row in rows for m in row[::2]},
    }
    fitting = [layout for layout, fit in fits.items() if fit]
    if len(fitting) > 1 and rows:
        return _one_of(fitting, rows, source)
    if fitting:
        return fitting[0]
    if paired > max(flexible, len(rows) / 2):
        return _JOB_SHOP
    return _BY_STAGE if by_stage and not _is_route(rows[0]) else _FLEXIBLE


def _one_of(layouts: list[str], rows: list[list[int]], source: str) -> str:
    """The layout that the file's name points to. Raises InputError if it may fit either by chance."""
    for layout in layouts:
        if source.lower().endswith(_SUFFIXES[layout]):
            return layout
    if layouts[0] == _FLEXIBLE and sum(row[0] for row in rows) > _BY_CHANCE:
        return _FLEXIBLE
    choices = ", or ".join(f"in {_SUFFIXES[layout]} for {layout}" for layout in layouts)
    raise InputError(f"{source}: fits more than one layout; end its name {choices}")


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


def _is_flexible(row: list[int], machines: int) -> bool:
    try:
        _route((0, row), machines, "")
    except InputError:
        return False
    return True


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


def _from_one(routes: list[_Route]) -> list[_Route]:
    """With machines counted from 1, as some collections of .fjs files count them from 0."""
    if not any(0 in times for route in routes for times in route):
        return routes
    return [[{machine + 1: time for machine, time in times.items()} for times in route] for route in routes]


def _job_shop_routes(body: list[_Line], machines: int, source: str) -> list[_Route]:
    """The file counts machines from 0, unless it has no machine 0 and goes up to `machines`."""
    used = {machine for _, row in body for machine in row[::2]}
    first = 1 if 0 not in used and machines in used else 0
    for number, row in body:
        if len(row) % 2:
            raise InputError(f"{source}:{number}: expected pairs of machine and time, but found {len(row)} numbers")
        if (highest := max(row[::2])) >= first + machines:
            numbered = f"the {machines} machines are numbered {first} to {first + machines - 1}"
            raise InputError(f"{source}:{number}: there is no machine {highest}; {numbered}")
    return [[{m + 1 - first: time} for m, time in zip(row[::2], row[1::2], strict=True)] for _, row in body]


def _identical(machines: list[int], times: list[list[int]], source: str) -> dict[str, Any]:
    if not all(machines):
        raise InputError(f"{source}: stage {machines.index(0) + 1} has no machine")
    _check_size(len(times), sum(machines), source)
    numbers = iter(range(1, sum(machines) + 1))
    stages = [[next(numbers) for _ in range(count)] for count in machines]
    return _document(stages, [{"times": {f"S{k}": time for k, time in enumerate(row, 1)}} for row in times])


def _routed(routes: list[_Route]) -> dict[str, Any]:
    """Machines that share an operation form a stage, which is known here by its lowest machine."""
    group: dict[int, frozenset[int]] = {}
    for machines in {frozenset(times) for route in routes for times in route}:
        joined = machines.union(*(group.get(machine, ()) for machine in machines))
        group.update(dict.fromkeys(joined, joined))
    stage_of = {machine: min(machines) for machine, machines in group.items()}
    flow = _flow_order([[stage_of[min(times)] for times in route] for route in routes])
    order = flow or sorted(set(stage_of.values()))
    names = {stage: f"S{number}" for number, stage in enumerate(order, 1)}
    jobs: list[dict[str, Any]] = []
    for route in routes:
        steps = [
            (names[stage_of[min(times)]], {"by_machine": {f"M{machine}": time for machine, time in times.items()}})
            for times in route
        ]
        jobs.append({"times": dict(steps)} if flow else {"route": [{"stage": s, "time": time} for s, time in steps]})
    return _document([sorted(group[stage]) for stage in order], jobs)


def _flow_order(routes: list[list[int]]) -> list[int] | None:
    """An order of the stages in which every route only goes forward, if there is one."""
    earlier: dict[int, set[int]] = {stage: set() for route in routes for stage in route}
    for route in routes:
        for before, after in pairwise(route):
            earlier[after].add(before)
    try:
        TopologicalSorter(earlier).prepare()
    except CycleError:
        return None
    order: list[int] = []
    while len(order) < len(earlier):
        order.append(min(k for k in earlier if k not in order and earlier[k].issubset(order)))
    return order


def _document(stages: list[list[int]], jobs: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        "format": "1",
        "resolution": "1",
        "stages": [{"name": f"S{k}", "machines": [f"M{m}" for m in ms]} for k, ms in enumerate(stages, 1)],
        "jobs": [{"id": f"J{number}", **route} for number, route in enumerate(jobs, 1)],
    }
