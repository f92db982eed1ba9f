"""Which colour the jobs of a Gantt chart get, and the queues of the stages."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

from shopsim.journal.history import History
from shopsim.journal.usage import Level
from shopsim.report.styles import COLOURS, GREY, LATE, OTHERS, WAITING

ColourBy = Literal["lateness", "product", "order"]


class Colouring(NamedTuple):
    name: ColourBy
    key: list[tuple[str, str]]  # labels and colours; the labels are empty if the colours only tell orders apart
    entries: list[int]  # by job, its place in the key


def colourings(history: History) -> list[Colouring]:
    """The one that says most comes first."""
    numbers = {name: number for number, name in enumerate(history.by_order.jobs)}
    lateness, product = _by_lateness(history), _by_product(history)
    order = by_order(numbers[job.order] for job in history.jobs.values())
    if history.late_orders:
        return [lateness, product, order]
    return [product, lateness, order] if len(product.key) > 1 else [order, lateness, product]


def by_order(numbers: Iterable[int]) -> Colouring:
    return Colouring("order", [("", colour) for colour in COLOURS], [number % len(COLOURS) for number in numbers])


def queue_colours(queues: Mapping[str, Level], end: int) -> dict[str, str]:
    """By stage. Of more stages than colours, only those with the longest queues until the tick `end` have one."""
    if len(queues) <= len(WAITING):
        return dict(zip(queues, WAITING, strict=False))
    ranked = sorted(queues, key=lambda stage: -queues[stage].covered([end])[0])
    return dict(zip(ranked, WAITING[:-1], strict=False))


def _by_lateness(history: History) -> Colouring:
    def label(order: str) -> str:
        if order in history.lateness:
            return "Late" if order in history.late_orders else "On time"
        return "No due date" if order in history.last_lots else "Not completed"

    colours = {"Late": LATE, "On time": COLOURS[0], "No due date": OTHERS, "Not completed": GREY}
    return _labelled("lateness", [label(job.order) for job in history.jobs.values()], colours)


def _by_product(history: History) -> Colouring:
    """Of more products than colours, the rarest share grey."""
    products = [job.product or "No product" for job in history.jobs.values()]
    ranked = [product for product, _ in Counter(products).most_common()]
    named = ranked if len(ranked) <= len(COLOURS) + 1 else ranked[: len(COLOURS)]
    rest = f"{len(ranked) - len(named)} other products"
    colours = {**dict(zip(named, (*COLOURS, OTHERS), strict=False)), rest: OTHERS}
    return _labelled("product", [product if product in colours else rest for product in products], colours)


def _labelled(name: ColourBy, labels: list[str], colours: dict[str, str]) -> Colouring:
    """`labels` has each job's. The key leaves out those that no job has."""
    used = set(labels)
    key = [(label, colour) for label, colour in colours.items() if label in used]
    places = {label: place for place, (label, _) in enumerate(key)}
    return Colouring(name, key, [places[label] for label in labels])
