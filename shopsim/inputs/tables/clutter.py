"""Rows of a table that are no data: repeated headers, rules, page footers and totals."""

import math
import re
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any

from shopsim.inputs.names import unaccented
from shopsim.inputs.tables.cells import as_text, is_empty
from shopsim.inputs.tables.columns import Column

_TOTAL = unaccented(
    "((grand|sub|zwischen|gesamt|teil|end|sous|del)[ -]?)?"
    "(totals?|sum|summen?|ergebnis|totale|totaal|somme|somma|suma|summa|razem|celkem|toplam|итого)"
    "( (general|generale|gesamt))?|gesamt|insgesamt|übertrag|\u03c3|∑|合計|合计|小計|小计"
)
_ONLY_TOTAL = re.compile(rf"\W*({_TOTAL})[\s:.*]*(\(\d+\))?[\s:]*|\*+")
_WITH_TOTAL = re.compile(rf"{_ONLY_TOTAL.pattern}|\W*({_TOTAL})[\s:].*|.*\s({_TOTAL})[\s:.]*")
_RULE = re.compile(r"[-=_+|*\s]*[-=_]{3}[-=_+|*\s]*")
_FOOTER = re.compile(
    unaccented(
        r"\W*((page|seite) \d|(printed|exported|generated|created|gedruckt|erstellt|exportiert)\s|end of|ende d"
        r"|\d+ (rows?|records?|lines?|orders?|items?|entries|zeilen|datensätze|aufträge|einträge)\b).*"
    )
)


class Clutter:
    """`key` names each row's owner. `amounts` may be summed, and `terms` are what only real rows have."""

    def __init__(self, columns: Sequence[Column], key: Column, amounts: list[Column], terms: list[Column]) -> None:
        self.rows: set[int] = set()
        self.totals: list[int] = []  # these three hold rows too
        self.footers: list[int] = []
        self.named_like_totals: list[int] = []  # they are data
        self._amounts = amounts
        self._last = len(key.cells) - 1
        self._in_totals = [0.0] * len(amounts)
        odd = {name for name in set(key.cells) if is_empty(name) or name == key.title}
        odd |= {name for name in key.filled for pattern in (_WITH_TOTAL, _RULE, _FOOTER) if _matches(pattern, name)}
        for row, name in ((row, name) for row, name in enumerate(key.cells) if name in odd):
            cells = [cell for column in columns if not is_empty(cell := column.cells[row])]
            has_terms = any(term.cells[row] != "" and not _matches(_WITH_TOTAL, term.cells[row]) for term in terms)
            if name == key.title != "" or all(_matches(_RULE, cell) for cell in cells):
                self.rows.add(row)
            elif len(cells) == 1 and _matches(_FOOTER, cells[0]):
                self.footers.append(row)
            elif self._is_total(row, name, cells, has_terms):
                self.totals.append(row)
                sums = zip(self._in_totals, amounts, strict=True)
                self._in_totals = [total + _roughly(column.cells[row]) for total, column in sums]
            elif _matches(_WITH_TOTAL, name):
                self.named_like_totals.append(row)
        self.rows.update(self.totals, self.footers)

    def _is_total(self, row: int, name: Any, cells: list[Any], has_terms: bool) -> bool:
        """An order may be called Total 5, too. So unless the label is plain, the numbers have to add up."""
        if name == "":
            if any(_matches(_WITH_TOTAL, cell) for cell in cells):
                return not has_terms or self._adds_up(row, least_rows=1)
            return not has_terms and self._adds_up(row, least_rows=2)
        if _matches(_ONLY_TOTAL, name) and (not has_terms or row == self._last):
            return True
        return _matches(_WITH_TOTAL, name) and self._adds_up(row, least_rows=1)

    def _adds_up(self, row: int, least_rows: int) -> bool:
        """Whether it holds the sums of the rows above it: back to the last total, or to the top."""
        since = self.totals[-1] + 1 if self.totals else 0
        columns = zip(self._amounts, self._above, self._in_totals, strict=True)
        given = [(n, above, totals) for column, above, totals in columns if (n := _roughly(column.cells[row]))]
        in_group = all(math.isclose(number, above[row] - above[since], abs_tol=0.051) for number, above, _ in given)
        in_all = all(math.isclose(number, above[row] - totals, abs_tol=0.051) for number, above, totals in given)
        return bool(given) and ((in_group and row - since >= least_rows) or (in_all and row >= least_rows))

    @cached_property
    def _above(self) -> list[list[float]]:
        """For each column of amounts, the sum of the cells above each row."""
        return [list(accumulate(map(_roughly, column.cells), initial=0.0)) for column in self._amounts]


def _matches(pattern: re.Pattern[str], cell: Any) -> bool:
    return isinstance(cell, str) and bool(pattern.fullmatch(unaccented(cell)))


def _roughly(cell: Any) -> float:
    """The table's decimal mark is not known yet, so the last mark is taken for it."""
    text = as_text(cell)
    return float(re.sub(r"[.,](?=.*[.,])", "", text).replace(",", ".")) if re.fullmatch(r"\d[\d.,]*", text) else 0
