"""What the benchmarks share: the public data, results that survive an interruption, and measured processes."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

RESULTS = Path(__file__).parent / "results"


def data_folder() -> Path:
    folder = Path(os.environ.get("SHOPSIM_DATA", ""))
    if not (folder / "naderi").is_dir():
        print("Skipped: set SHOPSIM_DATA to the folder with the public benchmark data.")
        sys.exit(0)
    return folder


class Ledger:
    """Results by key in benchmarks/results/NAME.jsonl. Delete the file to measure afresh."""

    def __init__(self, name: str) -> None:
        RESULTS.mkdir(exist_ok=True)
        self._path = RESULTS / f"{name}.jsonl"
        lines = self._path.read_text().split("\n")[:-1] if self._path.exists() else []
        self.known: dict[str, Any] = dict(map(json.loads, lines))
        self._path.write_text("".join(line + "\n" for line in lines))  # drops a line that a kill cut short

    def get(self, key: str, measure: Callable[[], Any]) -> Any:
        if key not in self.known:
            self.put(key, measure())
        return self.known[key]

    def put(self, key: str, value: Any) -> None:
        self.known[key] = value
        with self._path.open("a") as file:
            file.write(json.dumps([key, value]) + "\n")
        print(key, value, file=sys.stderr, flush=True)


class Measured(NamedTuple):
    output: Any  # the JSON that it printed, or None if it failed
    seconds: float
    megabytes: float


def measure(*arguments: object) -> Measured:
    """Run Python with these arguments as a process of its own."""
    with tempfile.TemporaryFile() as out:
        began = time.monotonic()
        process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=out, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode, seconds = status, time.monotonic() - began
        out.seek(0)
        return Measured(None if status else json.load(out), seconds, usage.ru_maxrss / 1024)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print()
