"""Checks that names are unique and refer to something.

They read the raw tree and pass over whatever is malformed, so that their findings can be listed
together with the schema's.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

from shopsim.domain.errors import suggest
from shopsim.inputs import limits
from shopsim.inputs.scenario.tree import Location, Problem, label


def _mapping(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _items(root: Any, key: str) -> Iterator[tuple[Location, dict[str, Any]]]:
    items = _mapping(root).get(key)
    for index, item in enumerate(items if isinstance(items, list) else ()):
        yield (key, index), _mapping(item)


def numbered_machines(stage: str, count: int) -> list[str]:
    return [f"{stage}-{number}" for number in range(1, count + 1)]


def _machines(stage: dict[str, Any]) -> list[str]:
    machines = stage.get("machines", "1")
    if isinstance(machines, list):
        return [name for item in machines if (name := item if isinstance(item, str) else label(item))]
    try:
        return numbered_machines(str(label(stage)), min(int(float(machines)), limits.MACHINES))
    except (TypeError, ValueError, OverflowError):
        return []


class References:
    def __init__(self, root: dict[str, Any]) -> None:
        self._root = root
        self.stages = {name: _machines(item) for _, item in _items(root, "stages") if (name := label(item))}
        self.products = [name for _, item in _items(root, "products") if (name := label(item))]

    def problems(self, booked: Collection[str] | None, booked_products: Collection[str]) -> Iterator[Problem]:
        """`booked` holds the ids in the order book, or None if that could not be read."""
        root = self._root
        jobs = [*_items(root, "jobs")]
        jobs += [((*at, "rush"), _mapping(e["rush"])) for at, e in _items(root, "events") if "rush" in e]
        named = (job["product"] for _, job in jobs if isinstance(job.get("product"), str))
        products = {*self.products, *booked_products, *named}
        yield from _repeated(_items(root, "stages"), "stage")
        yield from _repeated(_items(root, "products"), "product")
        yield from _repeated(iter(jobs), "job", booked or ())
        yield from self._stages(products if booked is not None else None)
        for at, item in (*_items(root, "products"), *jobs):
            yield from self._route(at, item)
            if item.get("times") is None and item.get("route") is None:
                yield from _unknown((*at, "product"), item.get("product"), self.products, "product")
        if len(products) > limits.PRODUCTS and any(s.get("setup") for _, s in _items(root, "stages")):
            yield (("jobs",), f"name more than the limit of {limits.PRODUCTS:,} products for a shop with setups")
        ids = {*(booked or ()), *(name for _, job in jobs if (name := label(job)))}
        yield from self._arrivals(ids)
        yield from self._events(ids if booked is not None else None)

    def _stages(self, products: Collection[str] | None) -> Iterator[Problem]:
        machines: set[str] = set()
        for at, stage in _items(self._root, "stages"):
            for name, count in Counter(_machines(stage)).items():
                if count > 1:
                    yield (*at, "machines"), f'repeats the machine name "{name}"; list it once in a stage'
                machines.add(name)
            for origin in _mapping(stage.get("transport")):
                yield from _unknown((*at, "transport", origin), origin, self.stages, "stage")
            for before, row in _mapping(stage.get("setup")).items():
                for name, place in ((before, (before,)), *((n, (before, n)) for n in _mapping(row))):
                    if products is not None:
                        yield from _unknown((*at, "setup", *place), name, products, "product")
                if str(_mapping(row).get(before, "")).strip("0."):
                    yield (*at, "setup", before, before), "must be 0: a product needs no setup after itself"
        if len(machines) > limits.MACHINES:
            yield ("stages",), f"have more than the limit of {limits.MACHINES:,} machines"

    def _route(self, at: Location, item: dict[str, Any]) -> Iterator[Problem]:
        """Of a product or a job, whether it is written as `times` or as `route`."""
        for stage, time in _mapping(item.get("times")).items():
            yield from _unknown((*at, "times", stage), stage, self.stages, "stage")
            yield from self._eligible((*at, "times", stage), stage, time)
        for place, step in _items(item, "route"):
            if isinstance(name := step.get("stage"), str):
                yield from _unknown((*at, *place, "stage"), name, self.stages, "stage")
                yield from self._eligible((*at, *place, "time"), name, step.get("time"))

    def _eligible(self, at: Location, stage: str, time: Any) -> Iterator[Problem]:
        for name in _mapping(_mapping(time).get("by_machine")) if self.stages.get(stage) else ():
            yield from _unknown((*at, "by_machine", name), name, self.stages[stage], f"machine of {stage}")

    def _is_random(self, name: Any) -> bool:
        prefix = str(_mapping(self._root.get("arrivals")).get("prefix", "order-"))
        number = str(name).removeprefix(prefix)
        named = str(name).startswith(prefix) and number.isascii() and number.isdecimal() and number[0] != "0"
        return named and len(number) < 10 and int(number) <= self._random_count()

    def _random_count(self) -> int:
        try:
            return int(float(_mapping(self._root.get("arrivals")).get("count", 0)))
        except (TypeError, ValueError, OverflowError):
            return 0

    def _arrivals(self, ids: Collection[str]) -> Iterator[Problem]:
        count = self._random_count()
        if not count:
            return
        if not any(str(item.get("share", 1)).strip("0.") for _, item in _items(self._root, "products")):
            yield ("arrivals",), "need at least one entry under products with a share above 0"
        if clash := min(filter(self._is_random, ids), default=None):
            yield ("arrivals",), f'would reuse the job id "{clash}"; set another prefix'
        if count <= limits.JOBS < count + len(ids):
            yield ("arrivals", "count"), f"brings the jobs above the limit of {limits.JOBS:,}"

    def _events(self, ids: Collection[str] | None) -> Iterator[Problem]:
        machines = {name for names in self.stages.values() for name in names}
        for at, event in _items(self._root, "events"):
            yield from _unknown((*at, "machine"), event.get("machine"), machines, "machine")
            for key in ("cancel", "job"):
                if ids is not None and not self._is_random(event.get(key)):
                    yield from _unknown((*at, key), event.get(key), ids, "job")


def _unknown(at: Location, name: Any, known: Collection[str], what: str) -> Iterator[Problem]:
    if isinstance(name, str) and name not in known:
        subject = "" if at[-1] == name else f'"{name}" '
        yield at, f"{subject}is not a {what}; {suggest(name, sorted(known)[:10_000])}"


def _repeated(
    items: Iterator[tuple[Location, dict[str, Any]]], what: str, taken: Collection[str] = ()
) -> Iterator[Problem]:
    seen = set(taken)
    for at, item in items:
        if name := label(item):
            if name in seen:
                yield at, f"is the name of an earlier {what} too"
            seen.add(name)
