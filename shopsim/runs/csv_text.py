"""Tables as CSV in which users' text stays text."""

import csv
import io
from collections.abc import Iterator
from itertools import chain, islice

from shopsim.journal.tables import Table

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_text(table: Table) -> Iterator[str]:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    rows = chain([table.columns], table.rows)
    while chunk := list(islice(rows, 1000)):
        buffer = io.StringIO()
        csv.writer(buffer, lineterminator="\n").writerows(
            [f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell for cell in row]
            for row in chunk
        )
        yield buffer.getvalue()
