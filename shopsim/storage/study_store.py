"""The SQLite file in which a study keeps each replication as soon as it is done."""

import json
import shlex
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from importlib.metadata import version
from itertools import groupby
from pathlib import Path
from typing import Any, Self

from shopsim.domain.errors import InputError, RunError
from shopsim.storage.migrations import REVISION

STORE = "study.sqlite"
STORE_FORMAT = 3  # the others have the same tables, without the study's revision
_TABLES = f"""
BEGIN;
CREATE TABLE study (scenario TEXT NOT NULL, shopsim TEXT NOT NULL, revision INTEGER NOT NULL);
CREATE TABLE cells (id INTEGER PRIMARY KEY, key TEXT UNIQUE NOT NULL, fingerprint TEXT NOT NULL);
CREATE TABLE runs (cell INTEGER, seed INTEGER, figures TEXT NOT NULL, PRIMARY KEY (cell, seed));
CREATE TABLE orders (
    cell INTEGER, place INTEGER, seed INTEGER, job TEXT, due REAL, completion REAL, PRIMARY KEY (cell, place, seed)
) WITHOUT ROWID;
PRAGMA user_version = {STORE_FORMAT};
COMMIT;
"""
ALL_SEEDS = range(2**63 - 1)
# Its figures; the id, due date and completion of each listed order; and the engine that ran it.
Replication = tuple[dict[str, Any], Sequence[tuple[str, float | None, float | None]], str]


class Store:
    """Cells are addressed by their position in `keys`. One process at a time holds a store to add to it."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        """Opens it with the cells that have replications. Raises InputError if it is no store, or is damaged."""
        self.path = path
        self._cells: list[tuple[str, int]] = []  # each one's key and id
        with self._reading():
            # Even a reader opens it for writing where it may, so that SQLite can undo what a kill left half done.
            self._db = sqlite3.connect(f"{path.absolute().as_uri()}?mode={'rwc' if create else 'rw'}", 1, uri=True)
            try:
                self._format = self._checked_format()
                if self._format:
                    query = "SELECT key, id FROM cells WHERE id IN (SELECT cell FROM runs) ORDER BY id"
                    self._cells = self._db.execute(query).fetchall()
            except BaseException:
                self.close()
                raise

    @classmethod
    def for_study(cls, path: Path, scenario: str, cells: Mapping[str, str]) -> Self:
        """Opens or begins it to add to it. Raises InputError if it holds results that must not be mixed with these.

        `scenario` is the fingerprint of the scenario before any variant, and `cells` has each one's by its key.
        """
        store = cls(path, create=True)
        try:
            with store._reading():
                store._register(scenario, cells)
        except InputError:
            store.close()
            raise
        return store

    @property
    def keys(self) -> list[str]:
        return [key for key, _ in self._cells]

    def close(self) -> None:
        self._db.close()

    def missing(self, cell: int, seeds: range) -> list[int]:
        stored = {seed for (seed,) in self._select("seed", "runs", cell, seeds, "seed")}
        return [seed for seed in seeds if seed not in stored]

    def add(self, cell: int, replications: Mapping[int, Replication]) -> None:
        """By seed. Either all are stored, or none."""
        _, cell_id = self._cells[cell]
        try:
            with self._db:
                for seed, (figures, orders, engine) in replications.items():
                    run = cell_id, seed, json.dumps(figures | {"engine": engine})
                    self._db.execute("INSERT INTO runs VALUES (?, ?, ?)", run)
                    rows = ((cell_id, place, seed, *order) for place, order in enumerate(orders))
                    self._db.executemany("INSERT INTO orders VALUES (?, ?, ?, ?, ?, ?)", rows)
        except sqlite3.Error as error:
            raise RunError(f"{self.path}: a replication could not be stored: {error}") from None

    def runs(self, cell: int, seeds: range) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each seed with its figures."""
        with self._reading():
            for seed, figures in self._select("seed, figures", "runs", cell, seeds, "seed"):
                yield seed, json.loads(figures)

    def orders(self, cell: int, seeds: range) -> Iterator[tuple[str, list[tuple[float | None, float | None]]]]:
        """Each listed job, with its due date and completion in every replication."""
        rows = self._select("job, due, completion", "orders", cell, seeds, "place, seed")
        for job, of_job in groupby(rows, lambda row: row[0]):
            yield job, [row[1:] for row in of_job]

    def _select(self, columns: str, table: str, cell: int, seeds: range, order: str) -> sqlite3.Cursor:
        query = f"SELECT {columns} FROM {table} WHERE cell = ? AND seed >= ? AND seed < ? ORDER BY {order}"
        with self._reading():
            return self._db.execute(query, (self._cells[cell][1], seeds.start, seeds.stop))

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, json.JSONDecodeError) as error:
            cause = "another study is using it" if "locked" in str(error) else str(error)
            raise InputError(f"{self.path}: cannot be opened as a study's store: {cause}") from None

    def _checked_format(self) -> int:
        """0 for a file that is still empty."""
        (found,) = self._db.execute("PRAGMA user_version").fetchone()
        if found > STORE_FORMAT:
            raise InputError(f"{self.path}: has format {found}; this version of shopsim reads 1 to {STORE_FORMAT}")
        if found < 1 and self._db.execute("SELECT 1 FROM sqlite_master").fetchone():
            raise sqlite3.DatabaseError("it is a database of another program")
        if self._db.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise sqlite3.DatabaseError("it is damaged")
        return int(found)

    def _check_revision(self) -> None:
        query = "SELECT 1 FROM study WHERE revision != ?"
        if self._format and (self._format < STORE_FORMAT or self._db.execute(query, (REVISION,)).fetchone()):
            raise self._refusal("was stored by a version of shopsim that gives other results for the same seeds")

    def _register(self, scenario: str, cells: Mapping[str, str]) -> None:
        db = self._db
        self._check_revision()
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        db.executescript("BEGIN EXCLUSIVE; COMMIT;" if self._format else _TABLES)
        stored = dict(db.execute("SELECT key, fingerprint FROM cells WHERE id IN (SELECT cell FROM runs)"))
        is_changed = any(stored.get(key, fingerprint) != fingerprint for key, fingerprint in cells.items())
        if stored and (is_changed or db.execute("SELECT scenario FROM study").fetchone() != (scenario,)):
            raise self._refusal(
                "holds results from before a change to the scenario, a variant, the warm-up, "
                "or a policy's file, a module that it imports or data that it reads"
            )
        with db:
            db.execute("DELETE FROM cells WHERE id NOT IN (SELECT cell FROM runs)")
            if not stored:
                db.execute("DELETE FROM study")
                db.execute("INSERT INTO study VALUES (?, ?, ?)", (scenario, version("shopsim"), REVISION))
            db.executemany("INSERT OR IGNORE INTO cells VALUES (NULL, ?, ?)", cells.items())
        ids = dict(db.execute("SELECT key, id FROM cells"))
        self._cells = [(key, ids[key]) for key in cells]

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"{self.path}: {cause}. Its replications cannot be mixed with new ones, so choose another folder. "
            f"This shows the stored study: shopsim replay {shlex.quote(str(self.path.parent))}"
        )


def check_revision(path: Path) -> None:
    """Raises InputError if a store lies there that has another revision. It touches nothing."""
    if path.exists():
        with closing(Store(path)) as store, store._reading():
            store._check_revision()
