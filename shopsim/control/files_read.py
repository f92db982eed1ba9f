"""Noting the data files that a piece of the user's code reads, such as the weights of a trained policy."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

_NOT_THE_USERS = re.compile(r"\..*|(site|dist)-packages|.*\.egg-info|proc|sys")  # of the parts of a path
_noted: ContextVar[set[Path] | None] = ContextVar("files_read", default=None)


@contextmanager
def noting_files_read(files: set[Path]) -> Iterator[None]:
    """Add to `files` what is opened only for reading within this block."""
    _listen()
    token = _noted.set(files)
    try:
        yield
    finally:
        _noted.reset(token)


@cache
def _listen() -> None:
    sys.addaudithook(_note)


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or (files := _noted.get()) is None:
        return
    name, _, flags = arguments
    if not isinstance(name, int) and not flags & (os.O_WRONLY | os.O_RDWR):
        files.add(Path(os.path.abspath(os.fsdecode(name))))


def data_files(files: Iterable[Path], places: Sequence[Path]) -> list[Path]:
    """Those at or under one of these places, sorted. Code and what libraries keep for themselves do not count."""

    def is_in(place: Path, file: Path) -> bool:
        return file.is_relative_to(place) and not any(map(_NOT_THE_USERS.fullmatch, file.relative_to(place).parts))

    data = (file for file in files if file.suffix not in (".py", ".pyc") and file.is_file())
    return sorted(file for file in data if any(is_in(Path(os.path.abspath(place)), file) for place in places))
