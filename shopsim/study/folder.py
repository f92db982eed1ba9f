"""Writing result folders so that nothing of the user's is lost and nothing is left half written."""

import csv
import io
import json
import os
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

from shopsim.domain.errors import InputError, RunError
from shopsim.study.tables import Table

SUMMARY = "summary.json"
FOLDER_FORMAT = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def versions() -> dict[str, str]:
    libraries = ("shopsim", "simpy", "ortools", "numpy", "numba", "scipy", "asyncua")
    return {"python": python_version(), **{name: version(name) for name in libraries}}


def claim(folder: Path, kind: str, names: Collection[str]) -> None:
    """Make sure, before any work is done, that the files `names` may be written to the folder.

    They may replace an earlier result of the same kind, but nobody else's files.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder for results: {error.strerror}") from None
    if (taken := [name for name in names if (folder / name).exists()]) and _kind_of(folder) != kind:
        raise InputError(f"{folder}: holds {', '.join(taken)}, not from a shopsim {kind}; choose another folder")


def _kind_of(folder: Path) -> str | None:
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        return str(summary["kind"]) if "shopsim" in summary["versions"] else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def write(folder: Path, files: Mapping[str, Iterable[str] | bytes]) -> None:
    """Write every file aside first, and only then move them all into place."""
    try:
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as aside:
            for name, content in files.items():
                with open(Path(aside, name), "wb") as file:
                    file.writelines([content] if isinstance(content, bytes) else (text.encode() for text in content))
            for name in files:
                os.replace(Path(aside, name), folder / name)
    except OSError as error:
        raise RunError(f"{folder}: the results could not be written: {error.strerror}") from None


def json_text(document: Any) -> list[str]:
    return [json.dumps(document, indent=2, allow_nan=False), "\n"]


def csv_text(table: Table) -> Iterator[str]:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    for first in range(-1, len(table.rows), 10_000):
        rows = [table.columns, *table.rows[: first + 10_000]] if first < 0 else table.rows[first : first + 10_000]
        buffer = io.StringIO()
        csv.writer(buffer, lineterminator="\n").writerows(
            [f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell for cell in row]
            for row in rows
        )
        yield buffer.getvalue()
