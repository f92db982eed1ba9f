"""One table of a scenario: reading its columns, and what is wrong, doubtful or open in it."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from shopsim.domain.demand import Kept
from shopsim.domain.errors import InputError
from shopsim.inputs import limits
from shopsim.inputs.scenario.table_schema import TableSpec
from shopsim.inputs.tables.cells import Numbers, as_text, evident_decimal, is_either_way, is_empty, is_number, numerals
from shopsim.inputs.tables.columns import Column, find_column
from shopsim.inputs.tables.headings import likely_meanings
from shopsim.inputs.tables.layout import DATES, FIELDS, QUANTITIES, Kind
from shopsim.inputs.tables.opening import Opening
from shopsim.inputs.tables.questions import Answer, Question, Settings
from shopsim.inputs.tables.surroundings import Surroundings
from shopsim.inputs.text import checked_name

Choices = Mapping[str, Settings]  # by the label of each answer, the settings that it gives the table
Words = Iterable[tuple[str, str]]  # what a cell may stand for, each with its label
_MOST_WORDS = 20  # that are asked about at once
_T = TypeVar("_T")
_Item = TypeVar("_Item", bound=Hashable)


class Table:
    """It is read column by column, into lists that have an item for each row. Opening it may raise InputError."""

    def __init__(self, kind: Kind, spec: TableSpec, around: Surroundings) -> None:
        opening = Opening(kind, spec, around)
        self.kind, self.spec, self.around = kind, spec, around
        self.sheet, self.columns, self.layout = opening.sheet, opening.columns, opening.layout
        self.fields = fields = opening.layout.fields
        self.owner = FIELDS[kind][0]  # what its rows belong to
        self.size = len(self.columns[0].cells)
        self.kept = [find_column(self.columns, heading, "to keep") for heading in spec.keep]
        self.faulty: set[int] = set()  # rows
        self._problems: list[tuple[int, str]] = []
        self._has_asked = False
        self._amounts: dict[str, list[Column]] = defaultdict(list)  # by file, as each has its own decimal mark
        for column in (*self.layout.amounts, *(fields[name] for name in DATES if name in fields)):
            self._amounts[column.file].append(column)
        self._decimals = {file: _evident(columns) for file, columns in self._amounts.items()}
        for file, mark in self._decimals.items():
            self._decimals[file] = mark = (mark if spec.join else None) or spec.decimal or mark
            around.decimals |= {self._amounts[file][0].separator: mark} if mark else {}
        # With a joined table, a row's steps stand in one file and its order in the other.
        self._anchors = [*(fields[name] for name in ("stage", "machine") if name in fields), self.columns[0]]
        self.file_of_steps = self._anchors[0].file
        for column in (column for column in self.columns if column.is_surplus and self.owner in fields):
            width = sum(not other.is_surplus and other.file == column.file for other in self.columns)
            for row in (row for row, cell in enumerate(column.cells) if cell != "" and row not in self.faulty):
                self.report(row, f'has more cells than the {width} headings: "{column.cells[row]}"', column)
        if not self.size:
            self.warn(None, "has no rows under its header")
        self.check()

    def numbers(self, column: Column) -> Numbers:
        """Raises InputError if a number such as 1.500 has two readings, and nothing settles which."""
        if (file := column.file) in self._amounts and not self._decimals[file]:
            cells = ((other, cell) for other in self._amounts.pop(file) for cell in other.filled[::-1])
            doubtful = {other: cell for other, cell in cells if any(map(is_either_way, numerals([cell])))}
            self._decimals[file] = self._settled_decimal(doubtful, column) if doubtful else None
            for other, cell in () if self._decimals[file] else doubtful.items():
                marks = ("comma", "point") if column.separator == ";" else ("point", "comma")
                answers = {f"decimals follow a {mark}": {"decimal": mark} for mark in marks}
                text = f'"{cell}" may have a decimal or a thousands mark. Which is it?'
                self.ask("decimal", text, [other], answers, other.cells.index(cell))
                self.check()
        return Numbers(self._decimals.get(file), self.around.context)

    def _settled_decimal(self, doubtful: dict[Column, str], column: Column) -> str | None:
        """By the commas that separate the cells, the other numbers, another such table, or whole quantities."""
        if column.separator == "," and all("." in text for text in doubtful.values()):
            return "point"
        names = {"version", "step", "job", "product"}  # 1.2 proves nothing there
        others = (c for c in self.columns if c.file == column.file and names.isdisjoint(likely_meanings(c.title)[:1]))
        if mark := _evident(c for c in others if c.has_only(is_number)) or self.around.decimals.get(column.separator):
            return mark
        counts = [self.fields[name] for name in QUANTITIES if name in self.fields]
        has_whole = any(column.has(lambda cell: str(cell).isdecimal()) for column in counts)
        if has_whole and all(column in counts and text.endswith("0") for column, text in doubtful.items()):
            return "point" if "," in next(iter(doubtful.values())) else "comma"
        return None

    def field(self, name: str, read: Callable[[Any], _T], is_name: bool = False) -> list[_T | None]:
        return self.read(self.fields[name], read, is_name) if name in self.fields else [None] * self.size

    def amounts(self, name: str, most: float = limits.PIECES) -> list[float | None]:
        numbers = self.numbers(self.fields[name]) if name in self.fields else None
        return self.field(name, lambda cell: numbers and numbers.amount(cell, most))

    def names(self, name: str, spell: Callable[[str], str] = str) -> list[str | None]:
        return self.field(name, lambda cell: spell(checked_name(as_text(cell))), is_name=name != "family")

    def owners(self, spell: Callable[[str], str] = str) -> list[str | None]:
        """What each row belongs to."""
        names = self.names(self.owner, spell)
        for row in (row for row, name in enumerate(names) if name is None and row not in self.faulty):
            self.report(row, f'column "{self.fields[self.owner].heading}": the {self.owner} is missing')
        return names

    def read(self, column: Column, read: Callable[[Any], _T], is_name: bool = False) -> list[_T | None]:
        """None where a cell is empty, or wrong and reported. Unless cells are names, `n/a` and the like are empty."""
        return self.convert(column, column.cells, lambda cell: None if is_empty(cell, is_name) else read(cell))

    def convert(self, column: Column, items: Sequence[_Item], read: Callable[[_Item], _T | None]) -> list[_T | None]:
        """`items` stand for the cells of a column. Each distinct one is read once."""
        values, errors = {}, {}
        for item in dict.fromkeys(items):
            try:
                values[item] = read(item)
            except InputError:
                raise
            except ValueError as error:
                errors[item] = error
        for row, item in enumerate(items) if errors else ():
            if item in errors:
                self.report(row, f'column "{column.heading}": {errors[item]}', column)
        return list(map(values.get, items))

    def kept_cells(self, columns: Iterable[tuple[str, Column]]) -> list[Kept]:
        """For each row, the cells of these columns under these headings."""
        pairs = []
        for heading, column in columns:
            distinct = {cell: (heading, as_text(cell)) for cell in set(column.cells)}
            pairs.append([distinct[cell] for cell in column.cells])
        return list(zip(*pairs, strict=True)) if pairs else [()] * self.size

    def line(self, row: int) -> int:
        return next(column.lines[row] for column in self._anchors if column.lines[row])

    def place(self, row: int | None, column: Column | None = None) -> str:
        """Of a row, or else of the header."""
        columns = [column, *self._anchors] if column else self._anchors
        if row is None:
            return columns[0].place
        return next(f"{column.file}:{column.lines[row]}" for column in columns if column.lines[row])

    def warn(self, row: int | None, cause: str, column: Column | None = None) -> None:
        self.around.warnings.append(f"{self.place(row, column)}: {' '.join(cause.split())}")

    def report(self, row: int | None, cause: str, column: Column | None = None) -> None:
        self.faulty.add(-1 if row is None else row)
        self._problems.append((-1 if row is None else row, f"{self.place(row, column)}: {' '.join(cause.split())}"))
        if len(self._problems) == limits.LISTED_PROBLEMS:
            self.check(f"{self.sheet.place}: may have more problems")

    def question(self, key: str, text: str, about: list[Column], answers: Choices, row: int | None = None) -> Question:
        choices = [Answer(label, {self.kind: settings} if settings else {}) for label, settings in answers.items()]
        samples = {column.heading: column.samples for column in about}
        return Question(f"{self.kind}.{key}", self.place(row, *about[:1]), " ".join(text.split()), samples, choices)

    def ask(self, key: str, text: str, about: list[Column], answers: Choices, row: int | None = None) -> None:
        self.pose(self.question(key, text, about, answers, row))

    def ask_about_words(self, column: Column, known: Callable[[Any], object], meanings: Callable[[str], Words]) -> None:
        """For each cell that is not known, what it stands for. `meanings` gives the likeliest first."""
        is_sole = [name for name, sources in self.layout.sources.items() if sources == [column]]
        for cell in [cell for cell in column.filled if not known(cell)][:_MOST_WORDS]:
            word, key = as_text(cell), is_sole[0] if is_sole else column.heading
            answers: dict[str, Settings] = {label: {"values": {key: {word: new}}} for new, label in meanings(word)}
            if self.layout.mapped.isdisjoint(name for name, found in self.layout.sources.items() if column in found):
                answers["the whole column does not matter"] = {"ignore": [column.heading]}
            text = f'What does "{word}" in column "{column.heading}" mean?'
            self.ask(f"{column.heading}.{word}", text, [column], answers, column.cells.index(cell))

    def pose(self, question: Question) -> None:
        self._has_asked = True
        self.around.questions.setdefault(question.id, question)

    def check(self, *last: str) -> None:
        """Raises InputError if anything has been reported or asked. The questions are in `around`."""
        if self._problems or self._has_asked:
            by_row = sorted(self._problems, key=lambda problem: problem[0])
            raise InputError("\n".join([*(message for _, message in by_row), *last]))


def _evident(columns: Iterable[Column]) -> str | None:
    return evident_decimal(cell for column in columns for cell in column.filled)
