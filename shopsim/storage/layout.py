"""The files of each kind of result folder, and what all summaries have in common."""

import json
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from platform import python_version
from typing import Any, Literal

from shopsim.journal.tables import Table
from shopsim.storage.csv_text import csv_text
from shopsim.storage.migrations import REVISION

Kind = Literal["run", "solve", "study", "promise"]
FOLDER_FORMAT = 1
SUMMARY, REPORT, WORKBOOK = "summary.json", "report.html", "tables.xlsx"
JOURNAL, PLANS, FAULTS, SCENARIO = "events.jsonl", "plans.jsonl", "faults.jsonl", "scenario.json"
# These only present what the other files hold, so a result is of use without them.
PRESENTATIONS = (REPORT, WORKBOOK)
# Each is a CSV file.
TABLES: dict[Kind, tuple[str, ...]] = {
    "run": ("jobs", "operations", "machines", "order_times"),
    "solve": ("planned_jobs", "operations", "order_times", "tuples_P", "tuples_M"),
    "study": ("results", "differences", "machines", "orders", "replications", "timing"),
    "promise": ("orders", "completions"),
}
_FURTHER_FILES = {"run": (JOURNAL, PLANS, FAULTS, SCENARIO), "study": (WORKBOOK,)}


def file_names(kind: Kind, xlsx: bool = False) -> set[str]:
    """All that a result of this kind may have."""
    tables = (f"{table}.csv" for table in TABLES[kind])
    return {SUMMARY, REPORT, *tables, *_FURTHER_FILES.get(kind, ()), *([WORKBOOK] if xlsx else [])}


def heading(kind: Kind) -> dict[str, Any]:
    """The first keys of a summary."""
    return {"format": FOLDER_FORMAT, "kind": kind, "revision": REVISION}


def versions() -> dict[str, str]:
    libraries = ("shopsim", "simpy", "ortools", "numpy", "numba", "scipy", "asyncua")
    return {"python": python_version(), **{name: version(name) for name in libraries}}


def result_files(summary: Mapping[str, Any], tables: Mapping[str, Table]) -> dict[str, Iterable[str]]:
    """By name, the text of the files that results of every kind have."""
    return {SUMMARY: json_text(summary), **{f"{name}.csv": csv_text(table) for name, table in tables.items()}}


def json_text(document: Any) -> list[str]:
    return [json.dumps(document, indent=2, allow_nan=False), "\n"]
