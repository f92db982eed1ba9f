"""The data behind a page's table of orders; assets/orders.js shows it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from shopsim.journal.tables import whole
from shopsim.journal.time_split import USES, WAITING
from shopsim.report.orders import Orders, name_of_use
from shopsim.report.styles import INK, OTHERS, STATES
from shopsim.report.words import moment

_MOST_ORDERS = 20_000  # the latest; more would only make the page slow
_USE_COLOURS = {
    "work": STATES["busy"],
    "rework": "#9cc0e0",
    "setup": STATES["setup"],
    "transport": INK,
    "blocked": STATES["blocked"],
    "down": STATES["down"],
    "closed": "#dde2e7",
    "waiting_for_crew": STATES["waiting_for_crew"],
    "waiting_for_parts": "#d8c7a3",
}
_Cell = tuple[str, float | None]  # what is shown, and the number to sort by if it is not the text


def order_table(orders: Orders, queue_colours: Mapping[str, str]) -> dict[str, Any]:
    """Each of `rows` has a cell for each of `headings`, and then its time: rows of a place in `uses`, ticks and words.

    `key` has the labels and colours of the uses.
    """
    names = orders.ranked[:_MOST_ORDERS]
    columns = _columns(orders, names)
    spent = [orders.split_of(name).uses if name in orders.history.last_lots else {} for name in names]
    uses, key = _uses({use for own in spent for use in own}, queue_colours)
    places = {use: place for place, use in enumerate(uses)}
    times = [sorted((places[use], ticks, orders.length(ticks)) for use, ticks in own.items()) for own in spent]
    return {
        "headings": [heading for heading, _ in columns],
        "rows": [list(row) for row in zip(*(cells for _, cells in columns), times, strict=True)],
        "late": len(orders.missed),
        "leftOut": len(orders.ranked) - len(names),
        "uses": [[name_of_use(use), colour] for use, colour in uses.items()],
        "key": key,
    }


def _columns(orders: Orders, names: Sequence[str]) -> list[tuple[str, list[_Cell]]]:
    """Those in which any order has something to show. The first is always there."""
    history, scale = orders.history.by_order, orders.shop.scale
    kept = {name: dict(orders.kept_of(name)) for name in names}

    def point(ticks: int | None) -> _Cell:
        return ("", None) if ticks is None else (moment(ticks, scale), ticks)

    def quantity(name: str) -> _Cell:
        count = history.jobs[name].quantity
        return ("", None) if count is None else (f"{whole(count):,}", count)

    def done(name: str) -> _Cell:
        return point(history.completions[name]) if name in history.completions else (history.status(name), None)

    def late_by(name: str) -> _Cell:
        lateness = orders.missed.get(name) or orders.history.lateness.get(name)
        return ("", None) if lateness is None else (orders.length(lateness) if lateness > 0 else "on time", lateness)

    def stay(name: str) -> _Cell:
        if name not in history.completions:
            return "", None
        ticks = history.completions[name] - history.jobs[name].release
        return orders.length(ticks), ticks

    def kept_cell(heading: str) -> Callable[[str], _Cell]:
        return lambda name: (kept[name].get(heading, ""), None)

    headings = dict.fromkeys(heading for own in kept.values() for heading in own)
    makers: list[tuple[str, Callable[[str], _Cell]]] = [
        ("Order", lambda name: (name, None)),
        ("Product", lambda name: (history.jobs[name].product, None)),
        ("Quantity", quantity),
        *((heading, kept_cell(heading)) for heading in headings),
        ("Due", lambda name: point(history.jobs[name].due)),
        ("Done", done),
        ("Late by", late_by),
        ("Main cause", lambda name: (orders.cause(name), None)),
        ("In the shop", stay),
    ]
    columns = [(heading, [make(name) for name in names]) for heading, make in makers]
    return [columns[0], *((heading, cells) for heading, cells in columns[1:] if any(text for text, _ in cells))]


def _uses(found: Collection[str], queue_colours: Mapping[str, str]) -> tuple[dict[str, str], list[tuple[str, str]]]:
    """The colour of each use that is found, in the order in which they are shown; and the key to them."""
    known = {use: _USE_COLOURS[use] for use in USES if use != "closed"}
    known |= {WAITING + stage: colour for stage, colour in queue_colours.items()}
    named = {use: colour for use, colour in known.items() if use in found}
    others = {use: OTHERS for use in sorted(found) if use not in known and use != "closed"}
    closed = {"closed": _USE_COLOURS["closed"]} if "closed" in found else {}
    key = [(name_of_use(use), colour) for use, colour in (named | closed).items()]
    if others:
        key.insert(len(named), ("waiting for other stages", OTHERS))
    return named | others | closed, key
