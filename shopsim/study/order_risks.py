"""Each listed order's chance of being on time, and the spread of its completion."""

from collections.abc import Sequence

import numpy as np

from shopsim.domain.calendar import Timetable
from shopsim.domain.shop import Shop
from shopsim.journal.tables import Table, in_units
from shopsim.runs.kept import KeptColumns
from shopsim.storage.study_store import Store
from shopsim.study.design import Cell
from shopsim.study.statistics import proportion

_SHARES = (0.05, 0.5, 0.95)
_DATED = ("due", "completion_p05", "completion_p50", "completion_p95")
_COLUMNS = ("policy", "variant", "job", "n", "on_time_probability", "ci_low", "ci_high", *_DATED)


def order_risks(store: Store, cells: Sequence[Cell], seeds: range, confidence: float | None) -> Table:
    """A lost order is not on time, and has no completion. In a shop without chance, `confidence` is None."""
    tables = []
    for index, cell in enumerate(cells):
        shop, rows = cell.scenario.shop, []
        timetables = {*shop.timetables().values(), *shop.crewed_timetables().values()}
        for job, outcomes in store.orders(index, seeds):
            ends, due = [end for _, end in outcomes if end is not None], outcomes[0][0]
            times = [due and shop.scale.ticks(due), *(_percentiles(ends, shop, timetables) if ends else [None] * 3)]
            rows.append([*cell[:2], job, len(outcomes), *on_time_chance(outcomes, confidence), *times])
        tables.append(in_units(Table(_COLUMNS, rows), shop.scale, _DATED))
    widest = max(tables, key=lambda table: len(table.columns))
    rows = [[*row, *[None] * (len(widest.columns) - len(row))] for table in tables for row in table.rows]
    return KeptColumns(cells[0].scenario).add_to_orders(widest._replace(rows=rows))


def on_time_chance(
    outcomes: Sequence[tuple[float | None, float | None]], confidence: float | None
) -> Sequence[float | None]:
    """With its interval, from an order's due date and completion in each run. Without a due date it has none."""
    hits = [end is not None and end <= due for due, end in outcomes if due is not None]
    if not hits:
        return [None] * 3
    return proportion(sum(hits), len(hits), confidence) if confidence else [sum(hits) / len(hits)] * 3


def _percentiles(ends: Sequence[float], shop: Shop, timetables: set[Timetable]) -> list[int]:
    """In ticks. One that lies between two completions, while part of the shop is closed, becomes the later of them."""
    found: list[int] = []
    for share, between in zip(_SHARES, np.quantile(ends, _SHARES).tolist(), strict=True):
        tick = shop.scale.ticks(between)
        if tick and any(timetable.next_open(tick - 1) >= tick for timetable in timetables):
            tick = shop.scale.ticks(np.quantile(ends, share, method="higher"))
        found.append(max([tick, *found]))
    return found
