"""Checks that names are unique and refer to something.

They read the raw tree and pass over whatever is malformed, so that their findings can be listed
together with the schema's.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from shopsim.domain.demand import Step
from shopsim.domain.errors import suggest
from shopsim.domain.scenario import ListedOrder
from shopsim.inputs import limits
from shopsim.inputs.equipment import Equipment
from shopsim.inputs.scenario.signals import signal_problems
from shopsim.inputs.scenario.tree import Location, Problem, items, label, mapping, written_jobs


def numbered_machines(stage: str, count: int) -> list[str]:
    return [f"{stage}-{number}" for number in range(1, count + 1)]


def machines_of(stage: dict[str, Any]) -> list[str]:
    machines = stage.get("machines", "1")
    if isinstance(machines, list):
        return [name for item in machines if (name := item if isinstance(item, str) else label(item))]
    try:
        return numbered_machines(str(label(stage)), min(int(float(machines)), limits.MACHINES))
    except (TypeError, ValueError, OverflowError):
        return []


class References:
    def __init__(self, root: dict[str, Any], removed: Mapping[str, list[str]]) -> None:
        self._root = root
        stages = {name: machines_of(item) for _, item in items(root, "stages") if (name := label(item))}
        self._listed = [(at, stage, *own) for at, stage in items(root, "stages") for own in items(stage, "machines")]
        like = {label(own) or "": own["like"] for *_, own in self._listed if isinstance(own.get("like"), str)}
        self.equipment = Equipment(stages, like, removed)
        self.stages = self.equipment.stages
        self.products = [name for _, item in items(root, "products") if (name := label(item))]
        self.routed = {name for _, item in items(root, "products") if _has_route(item) and (name := label(item))}

    def problems(
        self, routings: Mapping[str, Sequence[Step]] | None, booked: Sequence[ListedOrder] | None
    ) -> Iterator[Problem]:
        """The routes of the routings and the orders of the book; each is None if its table could not be read."""
        root, jobs = self._root, written_jobs(self._root)
        known = dict.fromkeys([*self.products, *(routings or ())])
        ordered = {order.product for order in booked or ()} | _texts(job.get("product") for _, job in jobs)
        mounted = _texts(own.get("set_up_for") for *_, own in self._listed)
        families = self._families((routings or {}).values(), booked or ())
        further = _texts(listed if isinstance(listed := root.get("families"), list) else ())
        booked_ids = [order.id for order in booked or ()]
        yield from _repeated(items(root, "stages"), "stage")
        yield from _repeated(items(root, "crews"), "crew")
        yield from _repeated(items(root, "products"), "product")
        yield from _repeated(iter(jobs), "job", booked_ids)
        yield from self._stages({*known, *ordered, *families, *mounted, *further} if booked is not None else None)
        yield from self._copies()
        yield from self._crews()
        yield from signal_problems(root, self.equipment)
        for at, item in (*items(root, "products"), *jobs):
            yield from self._route(at, item)
            if _has_route(item) or routings is None or item.get("progress") == "hold":
                continue
            if at[0] != "products":
                yield from _unknown((*at, "product"), item.get("product"), known, "product")
            elif item and label(item) not in routings:
                yield at, "needs times or a route" + (", or rows in the routings" if routings else "")
        in_use = (ordered | known.keys() if self._random_count() else ordered) - {""} | families
        if len(in_use) > limits.SET_UP_PRODUCTS and any(s.get("setup") for _, s in items(root, "stages")):
            yield ("jobs",), f"name more than the limit of {limits.SET_UP_PRODUCTS:,} products for a shop with setups"
        if len(known) > limits.PRODUCTS:
            yield ("routings",), f"have more than the limit of {limits.PRODUCTS:,} products"
        ids = {*booked_ids, *(name for _, job in jobs if (name := label(job)))}
        yield from self._arrivals(ids, has_more_products=routings is None or len(known) > len(self.products))
        yield from self._events(ids if booked is not None else None)

    def _families(self, routings: Iterable[Sequence[Step]], booked: Sequence[ListedOrder]) -> set[str]:
        written = [item for _, item in (*items(self._root, "products"), *written_jobs(self._root))]
        written += [step for item in written for _, step in items(item, "route")]
        in_tables = [step.family for route in (*routings, *(order.route for order in booked)) for step in route]
        return _texts([*(item.get("family") for item in written), *in_tables, *(own.family for own in booked)]) - {""}

    def _crews(self) -> Iterator[Problem]:
        names = [name for _, crew in items(self._root, "crews") if (name := label(crew))]
        for at, stage in items(self._root, "stages"):
            crew = stage.get("crew")
            yield from _unknown((*at, "crew"), crew if isinstance(crew, str) else label(crew), names, "crew")

    def _copies(self) -> Iterator[Problem]:
        for at, stage, place, own in self._listed:
            if "like" in own and (name := label(own)):
                others = [other for other in machines_of(stage) if other != name]
                yield from _unknown((*at, *place, "like"), own["like"], others, f"further machine of {label(stage)}")
                if own["like"] != name and name in self.equipment.originals(name):
                    yield (*at, *place, "like"), f"leads back to {name}; one of these machines must be the original"

    def _stages(self, products: Collection[str] | None) -> Iterator[Problem]:
        machines: set[str] = set()
        for at, stage in items(self._root, "stages"):
            for name, count in Counter(machines_of(stage)).items():
                if count > 1:
                    yield (*at, "machines"), f'repeats the machine name "{name}"; list it once in a stage'
                machines.add(name)
            for origin in mapping(stage.get("transport")):
                yield from _unknown((*at, "transport", origin), origin, self.stages, "stage")
            for before, row in mapping(stage.get("setup")).items():
                for name, place in ((before, (before,)), *((n, (before, n)) for n in mapping(row))):
                    if products is not None:
                        yield from _unknown((*at, "setup", *place), name, products, "product or family")
                if str(mapping(row).get(before, "")).strip("0."):
                    yield (*at, "setup", before, before), "must be 0: a product needs no setup after itself"
        if len(machines) > limits.MACHINES:
            yield ("stages",), f"have more than the limit of {limits.MACHINES:,} machines"

    def _route(self, at: Location, item: dict[str, Any]) -> Iterator[Problem]:
        """Of a product or a job, whether it is written as `times` or as `route`."""
        for stage, time in mapping(item.get("times")).items():
            yield from _unknown((*at, "times", stage), stage, self.stages, "stage")
            yield from self._eligible((*at, "times", stage), stage, time)
        for place, step in items(item, "route"):
            if isinstance(name := step.get("stage"), str):
                yield from _unknown((*at, *place, "stage"), name, self.stages, "stage")
                for key in ("time", "per_piece"):
                    yield from self._eligible((*at, *place, key), name, step.get(key))

    def _eligible(self, at: Location, stage: str, time: Any) -> Iterator[Problem]:
        for name in mapping(mapping(time).get("by_machine")) if self.stages.get(stage) else ():
            if name not in self.equipment.removed.get(stage, ()):  # then the what-if is the problem
                yield from _unknown((*at, "by_machine", name), name, self.stages[stage], f"machine of {stage}")

    def _is_random(self, name: Any) -> bool:
        prefix = str(mapping(self._root.get("arrivals")).get("prefix", "order-"))
        number = str(name).removeprefix(prefix)
        named = str(name).startswith(prefix) and number.isascii() and number.isdecimal() and number[0] != "0"
        return named and len(number) < 10 and int(number) <= self._random_count()

    def _random_count(self) -> int:
        try:
            return int(float(mapping(self._root.get("arrivals")).get("count", 0)))
        except (TypeError, ValueError, OverflowError):
            return 0

    def _arrivals(self, ids: Collection[str], has_more_products: bool) -> Iterator[Problem]:
        count = self._random_count()
        if not count:
            return
        shares = [str(item.get("share", 1)).strip("0.") for _, item in items(self._root, "products")]
        if not any(shares) and not has_more_products:
            yield ("arrivals",), "need at least one entry under products with a share above 0"
        if clash := min(filter(self._is_random, ids), default=None):
            yield ("arrivals",), f'would reuse the job id "{clash}"; set another prefix'
        if count <= limits.JOBS < count + len(ids):
            yield ("arrivals", "count"), f"brings the jobs above the limit of {limits.JOBS:,}"

    def _events(self, ids: Collection[str] | None) -> Iterator[Problem]:
        machines = {name for names in self.stages.values() for name in names}
        for at, event in items(self._root, "events"):
            yield from _unknown((*at, "machine"), event.get("machine"), machines, "machine")
            for key in ("cancel", "job"):
                if ids is not None and not self._is_random(event.get(key)):
                    yield from _unknown((*at, key), event.get(key), ids, "job")


def _has_route(item: dict[str, Any]) -> bool:
    return item.get("times") is not None or item.get("route") is not None


def _texts(values: Iterable[Any]) -> set[str]:
    return {value for value in values if isinstance(value, str)}


def _unknown(at: Location, name: Any, known: Collection[str], what: str) -> Iterator[Problem]:
    if isinstance(name, str) and name not in known:
        subject = "" if at[-1] == name else f'"{name}" '
        yield at, f"{subject}is not a {what}; {suggest(name, sorted(known)[:10_000])}"


def _repeated(
    listed: Iterator[tuple[Location, dict[str, Any]]], what: str, taken: Collection[str] = ()
) -> Iterator[Problem]:
    seen = set(taken)
    for at, item in listed:
        if name := label(item):
            if name in seen:
                yield at, f"is the name of an earlier {what} too"
            seen.add(name)
