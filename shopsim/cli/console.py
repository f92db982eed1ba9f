"""Terminal output. Results go to stdout and all else to stderr; users' text is never markup."""

import json
import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

from rich import box
from rich.console import Console
from rich.live import Live
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from shopsim.domain.clock import wall_time

_out = Console(width=None if sys.stdout.isatty() else 200, markup=False, emoji=False, highlight=False)
_err = Console(markup=False, emoji=False, highlight=False, stderr=True)
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def _plain(text: object) -> Text:
    return Text(_CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text)))


def say(text: str) -> None:
    _out.print(_plain(text), soft_wrap=True)


def note(text: str, style: str | None = None) -> None:
    _err.print(_plain(text), style=style, soft_wrap=True)


def print_json(document: Any) -> None:
    print(json.dumps(document))


def table(rows: Iterable[Sequence[object]], headings: Sequence[str] = (), text_columns: int = 1) -> None:
    """The first `text_columns` are set left, and the others right."""
    cells = [[_plain(cell) for cell in row] for row in rows]
    grid = Table(box=box.SIMPLE_HEAD, show_header=bool(headings), show_edge=False)
    for index, heading in enumerate(headings or [""] * len(cells[0])):
        grid.add_column(_plain(heading), justify="left" if index < text_columns else "right", overflow="fold")
    for row in cells:
        grid.add_row(*row)
    _out.print(grid)


@contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int | None], None]]:
    """Yields a function of the count so far and the total. Without a terminal it writes a line now and then."""
    columns = (BarColumn(), MofNCompleteColumn(), TextColumn(unit), TimeElapsedColumn())
    with Progress(
        *columns, console=_err, get_time=wall_time, transient=True, disable=not _err.is_terminal, redirect_stdout=False
    ) as bar:
        task, shown, noted = bar.add_task("", total=None), -1, wall_time()

        def update(done: int, total: int | None) -> None:
            nonlocal shown, noted
            if done != shown:
                bar.update(task, completed=(shown := done), total=total)
                if not _err.is_terminal and wall_time() > noted + 10:
                    noted = wall_time()
                    note(f"{done} of {total} {unit}" if total else f"{done} {unit}")

        yield update


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """Yields a function that shows a line in place of the last. Without a terminal, one a second is written."""
    with Live(console=_err, transient=True, redirect_stdout=False) if _err.is_terminal else nullcontext() as live:
        noted = -math.inf

        def show(text: str) -> None:
            nonlocal noted
            if live:
                live.update(_plain(text))
            elif wall_time() > noted + 1:
                noted = wall_time()
                note(text)

        yield show
