"""Writing result folders so that nothing of the user's is lost and nothing is left half written."""

import json
import os
import tempfile
from collections.abc import Collection, Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

from shopsim.domain.errors import InputError, RunError

SUMMARY = "summary.json"
FOLDER_FORMAT = 1
# By kind, files that a result has only if its summary has `due_dates`. Beside an older one they are the user's.
_ADDED_LATER = {"run": ("order_times.csv",), "solve": ("order_times.csv", "planned_jobs.csv", "tables.xlsx")}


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
    earlier = _earlier_summary(folder)
    if earlier.get("kind") == kind:
        names = () if "due_dates" in earlier else _ADDED_LATER.get(kind, ())
    if taken := [name for name in names if (folder / name).exists()]:
        raise InputError(f"{folder}: holds {', '.join(taken)}, not from a shopsim {kind}; choose another folder")


def _earlier_summary(folder: Path) -> dict[str, Any]:
    """Empty unless shopsim wrote it."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        return dict(summary) if "shopsim" in summary["versions"] else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def write(folder: Path, files: Mapping[str, Iterable[str] | bytes | None]) -> None:
    """Write every file aside first, and only then move them all into place. None removes an earlier result's file."""
    try:
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as aside:
            for name, content in files.items():
                if content is not None:
                    with open(Path(aside, name), "wb") as file:
                        file.writelines([content] if isinstance(content, bytes) else map(str.encode, content))
            for name, content in files.items():
                if content is None:
                    (folder / name).unlink(missing_ok=True)
                else:
                    os.replace(Path(aside, name), folder / name)
    except OSError as error:
        raise RunError(f"{folder}: the results could not be written: {error.strerror}") from None


def json_text(document: Any) -> list[str]:
    return [json.dumps(document, indent=2, allow_nan=False), "\n"]
