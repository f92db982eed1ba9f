"""A result that is shown as its folder holds it, since nothing there can make it anew."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from shopsim.domain.errors import InputError
from shopsim.journal.tables import Table
from shopsim.storage.csv_text import date_columns, read_csv
from shopsim.storage.layout import JOURNAL, TABLES
from shopsim.storage.manifest import digest
from shopsim.storage.reading import read_lines

_OPTIONAL_TABLES = ("order_times", "planned_jobs")  # revision 1 has neither


class StoredResult:
    """What `replay` returns for the folder of a controller, a solve, a study or a promise.

    Each table is an attribute, as a DataFrame, and so is each key of `summary`.
    """

    def __init__(self, summary: dict[str, Any], tables: Mapping[str, Table]) -> None:
        self.summary = summary
        self.warnings: list[str] = list(summary.get("warnings", ()))
        self._tables = tables

    def __repr__(self) -> str:
        return f"<StoredResult of a {self.summary['kind']}, with the tables {', '.join(self._tables)}>"

    def __dir__(self) -> list[str]:
        return list({"summary", "warnings", *self._tables, *self.summary})

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in dir(self):
            raise AttributeError(f"a stored result has no {name}")
        if name in self._tables:
            setattr(self, name, frame := self._tables[name].frame())
            return frame
        return "\n".join(self.summary[name]) if name == "verdict" else self.summary[name]


def stored_result(folder: Path, summary: dict[str, Any]) -> StoredResult:
    """Of a controller, a solve or a promise. The tables have the names that they have on the result itself."""
    tables = {}
    for name in TABLES[summary["kind"]]:
        if (path := folder / f"{name}.csv").exists() or name not in _OPTIONAL_TABLES:
            tables[name.removeprefix("planned_")] = read_csv(path, has_names=not name.startswith("tuples"))
    if summary["kind"] == "run":
        tables["events"] = table_of(read_lines(folder / JOURNAL, dict))
        if digest(folder / JOURNAL) != summary["trace_hash"]:
            raise InputError(f"{folder / JOURNAL}: is damaged: its hash is not {summary['trace_hash']}")
    return StoredResult(summary, tables)


def table_of(records: Sequence[Mapping[str, Any]]) -> Table:
    columns = list(dict.fromkeys(key for record in records for key in record))
    rows = [[record.get(column) for column in columns] for record in records]
    return Table(columns, rows, date_columns(columns))
