"""From the orders that an assembly names under `after` to the jobs that it waits for."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from shopsim.domain.errors import InputError, suggest
from shopsim.domain.scenario import ListedJob, ListedOrder

_MOST_COMPARED = 10_000  # ids, when looking for a misspelt one
_MOST_LINKS = 5_000_000  # between a lot of a part and a lot of its assembly


def with_holds(orders: Sequence[ListedOrder]) -> list[ListedOrder]:
    """An assembly cannot be planned while one of its parts is on hold, so it is on hold too."""
    assemblies: dict[str, list[str]] = defaultdict(list)
    for order in (order for order in orders if not order.progress.finished):
        for part in order.after:
            assemblies[part].append(order.id)
    held, found = set[str](), [order.id for order in orders if order.progress.held]
    while found:
        held.add(name := found.pop())
        found += assemblies.pop(name, ())
    return [
        order._replace(progress=order.progress._replace(held=True)) if order.id in held else order for order in orders
    ]


def with_parts(jobs: list[ListedJob], orders: Sequence[ListedOrder]) -> list[ListedJob]:
    """Each lot of an assembly waits for every lot of its parts, except the finished ones. Raises InputError."""
    by_id = {order.id: order for order in orders}
    assemblies = [order for order in orders if order.after and not order.progress.left_out]
    if not assemblies:
        return jobs
    problems = [f'{order.place}: job "{order.id}" {cause}' for order in assemblies for cause in _faults(order, by_id)]
    if problems := problems or list(_circle(assemblies, by_id)):
        raise InputError("\n".join(problems))
    lots: dict[str, list[str]] = defaultdict(list)
    for job in jobs:
        lots[job.order].append(job.id)
    parts = {own.id: tuple(lot for part in dict.fromkeys(own.after) for lot in lots[part]) for own in assemblies}
    if sum(len(parts[name]) * len(lots[name]) for name in parts) > _MOST_LINKS:
        raise InputError(f"{assemblies[0].place}: lots wait for other lots in more than {_MOST_LINKS:,} pairs")
    return [job._replace(after=parts[job.order]) if job.order in parts else job for job in jobs]


def _faults(assembly: ListedOrder, orders: Mapping[str, ListedOrder]) -> Iterator[str]:
    for name in assembly.after:
        if (part := orders.get(name)) is None:
            yield f'comes after "{name}", which is not a listed order; {suggest(name, list(orders)[:_MOST_COMPARED])}'
        elif part.announced > assembly.announced:
            yield f'comes after "{name}", a rush order that is not known yet; make it a rush order too, and no earlier'
        elif assembly.progress.machine and not part.progress.finished:
            yield f'is running on {assembly.progress.machine}, but comes after "{name}", which is not done'


def _circle(assemblies: Sequence[ListedOrder], orders: Mapping[str, ListedOrder]) -> Iterator[str]:
    try:
        TopologicalSorter({order.id: order.after for order in assemblies}).prepare()
    except CycleError as error:
        names = error.args[1][::-1]
        chain = " after ".join(f'"{name}"' for name in names)
        yield f"{orders[names[0]].place}: these jobs wait for each other in a circle, so none can start: {chain}"
