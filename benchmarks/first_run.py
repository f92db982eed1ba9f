"""Commands with nothing compiled yet, beside a commit: python benchmarks/first_run.py [COMMIT]

That is HEAD by default, which shows what uncommitted changes cost. It needs the git history. The two take turns, and
each figure is the median of three whole processes.
"""

import compileall
import os
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from statistics import median

from harness import measure, print_table

ROOT = Path(__file__).resolve().parent.parent
COMMANDS = (
    "run scenarios/demo.yaml --policy rolling:freeze=30",
    "run scenarios/order-book.yaml",
    "solve scenarios/order-book.yaml --time-limit 3",
)


def first_time(source: Path, command: str, scenarios: Path) -> float:
    """Python finds the package in the folder in which it is started."""
    arguments = [scenarios / word if word.startswith("scenarios/") else word for word in command.split()]
    with tempfile.TemporaryDirectory() as cache, chdir(source):
        os.environ["NUMBA_CACHE_DIR"] = cache
        result = measure("-m", "shopsim", *arguments, "--json")
    assert result.output, f"{command} failed in {source}"
    return result.seconds


def main(commit: str = "HEAD") -> None:
    with tempfile.TemporaryDirectory() as folder:
        other, rows = Path(folder), []
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", other], input=archive, check=True)
        for source in (ROOT, other):
            compileall.compile_dir(source / "shopsim", quiet=1)
        for command in COMMANDS:
            rounds = [[first_time(source, command, other) for source in (ROOT, other)] for _ in range(3)]
            ours, theirs = map(median, zip(*rounds, strict=True))
            rows.append([f"`{command}`", f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.2f}"])
    print_table(["Command", "Seconds", f"At {commit}", "Ratio"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
