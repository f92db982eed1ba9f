"""Rows of a table that are no data: repeated headers, rules, page footers, totals and a row of units."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from shopsim.inputs.names import unaccented
from shopsim.inputs.tables.cells import as_text, is_amount, is_empty
from shopsim.inputs.tables.sheets import Row
from shopsim.inputs.tables.units import counts_pieces, read_unit

_TOTAL = unaccented(
    "((grand|sub|zwischen|gesamt|teil|end|sous|del)[ -]?)?"
    "(totals?|sum|summen?|ergebnis|totale|totaal|somme|somma|suma|summa|razem|celkem|toplam|итого)"
    "( (general|generale|gesamt))?|gesamt|insgesamt|übertrag|\u03c3|∑|合計|合计|小計|小计"
)
_ONLY_TOTAL = re.compile(rf"\W*({_TOTAL})[\s:.*]*(\(\d+\))?[\s:]*|\*+")
_WITH_TOTAL = re.compile(rf"\W*({_TOTAL})[\s:].*|.*\s({_TOTAL})[\s:.]*")
_RULE = re.compile(r"[-=_+|*\s]*[-=_]{3}[-=_+|*\s]*")
_FOOTER = re.compile(
    unaccented(
        r"\W*((page|seite) \d|(printed|exported|generated|created|gedruckt|erstellt|exportiert)\s|end of|ende d"
        r"|\d+ (rows?|records?|lines?|orders?|items?|entries|zeilen|datensätze|aufträge|einträge)\b)"
    )
)


class Sorted(NamedTuple):
    rows: list[Row]
    totals: list[Row]
    footers: list[Row]
    named_like_totals: list[Row]  # they stay among `rows`


def sort_out(rows: list[Row], header: list[Any], key: int, amounts: Collection[int], terms: Collection[int]) -> Sorted:
    """`key` is the column that names a row's owner. `amounts` may be summed; `terms` are what only real rows have."""
    result, sums = Sorted([], [], [], []), _Sums(rows, amounts)
    names = {cells[key] for _, cells in rows if key < len(cells)}
    suspicious = {name for name in names if _mentions_total(name) or _is_rule([name])}
    for index, row in enumerate(rows):
        cells = row[1]
        name = cells[key] if key < len(cells) else ""
        if name != "" and name not in suspicious and len(cells) > key + 1:
            if cells != header:
                result.rows.append(row)
        elif cells == header or _is_rule(cells):
            continue
        elif _is_footer(cells):
            result.footers.append(row)
        elif _is_total(cells, name, terms, sums, index):
            result.totals.append(row)
            sums.leave_out(index)
        else:
            result.rows.append(row)
            result.named_like_totals.extend([row] * _mentions_total(name))
    return result


def is_unit_row(cells: list[Any], key: int, amounts: Collection[int]) -> bool:
    """Whether it has no number under any amount, but a unit under some, or else words and no owner."""
    under = [cells[index] for index in amounts if index < len(cells) and cells[index] != ""]
    has_unit = any(isinstance(cell, str) and (read_unit(cell) or counts_pieces(cell)) for cell in under)
    has_words = bool(under) and is_empty(cells[key] if key < len(cells) else "")
    return (has_unit or has_words) and not any(map(is_amount, under))


def _mentions_total(cell: Any) -> bool:
    return _matches(_ONLY_TOTAL, cell) or _matches(_WITH_TOTAL, cell)


def _matches(pattern: re.Pattern[str], cell: Any) -> bool:
    return isinstance(cell, str) and bool(pattern.fullmatch(unaccented(cell)))


def _is_rule(cells: list[Any]) -> bool:
    """Or any other row without content."""
    return all(is_empty(cell) or _RULE.fullmatch(as_text(cell)) for cell in cells)


def _is_footer(cells: list[Any]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    return len(filled) == 1 and bool(_FOOTER.match(unaccented(as_text(filled[0]))))


def _is_total(cells: list[Any], name: Any, terms: Collection[int], sums: "_Sums", index: int) -> bool:
    """An order may be called Total 5, too. So unless the label is plain, the numbers have to add up."""
    has_terms = any(i < len(cells) and cells[i] != "" and not _mentions_total(cells[i]) for i in terms)
    if name == "":
        if any(map(_mentions_total, cells)):
            return not has_terms or sums.adds_up(index, least_rows=1)
        return not has_terms and sums.adds_up(index, least_rows=2)
    if _matches(_ONLY_TOTAL, name) and (not has_terms or sums.is_last(index)):
        return True
    return _mentions_total(name) and sums.adds_up(index, least_rows=1)


class _Sums:
    """Whether a row holds the sums of the rows above it: back to the last total, or to the top."""

    def __init__(self, rows: list[Row], columns: Collection[int]) -> None:
        self._rows = rows
        self._columns = columns
        self._read = 0
        self._group, self._all = _Sum(), _Sum()

    def is_last(self, index: int) -> bool:
        return index == len(self._rows) - 1

    def leave_out(self, index: int) -> None:
        self._read_up_to(index)
        self._read, self._group = index + 1, _Sum()

    def adds_up(self, index: int, least_rows: int) -> bool:
        self._read_up_to(index)
        own = dict(self._numbers(index))
        return bool(own) and any(
            total.rows >= least_rows and all(math.isclose(own[i], total.values[i], abs_tol=0.051) for i in own)
            for total in (self._group, self._all)
        )

    def _read_up_to(self, end: int) -> None:
        for index in range(self._read, end):
            for total in (self._group, self._all):
                total.rows += 1
                for column, number in self._numbers(index):
                    total.values[column] += number
        self._read = max(self._read, end)

    def _numbers(self, index: int) -> Iterator[tuple[int, float]]:
        """Read roughly, as the table's decimal mark is not known yet: the last mark is taken for it."""
        cells = self._rows[index][1]
        for column in self._columns:
            text = as_text(cells[column]) if column < len(cells) else ""
            if re.fullmatch(r"\d[\d.,]*", text):
                yield column, float(re.sub(r"[.,](?=.*[.,])", "", text).replace(",", "."))


class _Sum:
    def __init__(self) -> None:
        self.rows = 0
        self.values: dict[int, float] = defaultdict(float)
