"""The SQLite file in which a study keeps each replication as soon as it is done."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from importlib.metadata import version
from itertools import groupby
from pathlib import Path
from typing import Any

from shopsim.domain.errors import InputError, RunError
from shopsim.study.design import Cell
from shopsim.study.outcome import Outcome

STORE = "study.sqlite"
# Format 2 has the same tables as 1, and `revisions` among each new replication's figures. A store turns into it with
# its first such replication, so that a version that knows no revisions cannot add to it.
STORE_FORMAT = 2
_TABLES = f"""
BEGIN;
CREATE TABLE study (scenario TEXT NOT NULL, shopsim TEXT NOT NULL);
CREATE TABLE cells (id INTEGER PRIMARY KEY, key TEXT UNIQUE NOT NULL, fingerprint TEXT NOT NULL);
CREATE TABLE runs (cell INTEGER, seed INTEGER, figures TEXT NOT NULL, PRIMARY KEY (cell, seed));
CREATE TABLE orders (
    cell INTEGER, place INTEGER, seed INTEGER, job TEXT, due REAL, completion REAL, PRIMARY KEY (cell, place, seed)
) WITHOUT ROWID;
PRAGMA user_version = {STORE_FORMAT};
COMMIT;
"""


def stored_fingerprints(path: Path) -> tuple[str, dict[str, str]]:
    """Of the scenario, and by key of the cells that have results. Empty if they cannot be read: `Store` says why."""
    if not path.is_file():
        return "", {}
    try:
        with closing(sqlite3.connect(path, timeout=0)) as db:
            cells = dict(db.execute("SELECT key, fingerprint FROM cells WHERE id IN (SELECT cell FROM runs)"))
            return (db.execute("SELECT scenario FROM study").fetchone() or [""])[0], cells
    except sqlite3.Error:
        return "", {}


class Store:
    """Cells are addressed by their position in the study. One process holds a store at a time."""

    def __init__(self, path: Path, scenario: str, cells: Sequence[Cell]) -> None:
        """`scenario` is the fingerprint of the scenario before any variant."""
        self.path = path
        self.warnings: list[str] = []
        self._db = sqlite3.connect(path, timeout=1)
        try:
            self._ids = self._register(scenario, cells)
        except sqlite3.Error as error:
            self.close()
            cause = "another study is using it" if "locked" in str(error) else str(error)
            raise InputError(f"{path}: cannot be opened as a study's store: {cause}") from None
        except InputError:
            self.close()
            raise

    def close(self) -> None:
        self._db.close()

    def missing(self, cell: int, seeds: range) -> list[int]:
        query = "SELECT seed FROM runs WHERE cell = ? AND seed >= ? AND seed < ?"
        stored = {seed for (seed,) in self._db.execute(query, (self._ids[cell], seeds.start, seeds.stop))}
        return [seed for seed in seeds if seed not in stored]

    def add(self, cell: int, outcomes: Mapping[int, Outcome]) -> None:
        """By seed. Either all are stored, or none."""
        own = self._ids[cell]
        runs = ((own, seed, json.dumps(one.figures | {"engine": one.engine})) for seed, one in outcomes.items())
        orders = (
            (own, place, seed, *order) for seed, one in outcomes.items() for place, order in enumerate(one.orders)
        )
        try:
            with self._db:
                self._db.executemany("INSERT INTO runs VALUES (?, ?, ?)", runs)
                self._db.executemany("INSERT INTO orders VALUES (?, ?, ?, ?, ?, ?)", orders)
                self._db.execute(f"PRAGMA user_version = {STORE_FORMAT}")
        except sqlite3.Error as error:
            raise RunError(f"{self.path}: a replication could not be stored: {error}") from None

    def runs(self, cell: int, seeds: range) -> Iterator[tuple[int, dict[str, Any]]]:
        query = "SELECT seed, figures FROM runs WHERE cell = ? AND seed >= ? AND seed < ? ORDER BY seed"
        for seed, figures in self._db.execute(query, (self._ids[cell], seeds.start, seeds.stop)):
            yield seed, json.loads(figures)

    def orders(self, cell: int, seeds: range) -> Iterator[tuple[str, list[tuple[float | None, float | None]]]]:
        """Each listed job, with its due date and completion in every replication."""
        query = "SELECT job, due, completion FROM orders WHERE cell = ? AND seed >= ? AND seed < ? ORDER BY place, seed"
        for job, rows in groupby(
            self._db.execute(query, (self._ids[cell], seeds.start, seeds.stop)), lambda row: row[0]
        ):
            yield job, [row[1:] for row in rows]

    def completions(self, cell: int, seed: int, places: Iterable[int]) -> dict[str, float | None]:
        """By id, of the listed jobs at these places in the scenario's list."""
        query = "SELECT job, completion FROM orders WHERE cell = ? AND place = ? AND seed = ?"
        return dict(self._db.execute(query, (self._ids[cell], place, seed)).fetchone() for place in places)

    def _register(self, scenario: str, cells: Sequence[Cell]) -> list[int]:
        db = self._db
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        db.executescript("BEGIN EXCLUSIVE; COMMIT;")
        (found,) = db.execute("PRAGMA user_version").fetchone()
        if found == 0 and not db.execute("SELECT 1 FROM sqlite_master").fetchone():
            db.executescript(_TABLES)
        elif not 1 <= found <= STORE_FORMAT:
            raise InputError(f"{self.path}: has format {found}; this version of shopsim reads 1 to {STORE_FORMAT}")
        with db:
            db.execute("DELETE FROM cells WHERE id NOT IN (SELECT cell FROM runs)")
            stored = dict(db.execute("SELECT key, fingerprint FROM cells"))
            if not stored:
                db.execute("DELETE FROM study")
                db.execute("INSERT INTO study VALUES (?, ?)", (scenario, version("shopsim")))
            earlier, made_by = db.execute("SELECT scenario, shopsim FROM study").fetchone()
            if earlier != scenario or any(stored.get(c.key, c.fingerprint) != c.fingerprint for c in cells):
                raise InputError(
                    f"{self.path}: holds results from before the scenario, a variant, a policy's file or the "
                    "warm-up changed, or before a misreading of a table was corrected. "
                    "They cannot be mixed with new ones; choose another folder"
                )
            db.executemany("INSERT OR IGNORE INTO cells VALUES (NULL, ?, ?)", [(c.key, c.fingerprint) for c in cells])
        if made_by != version("shopsim"):
            cause = f"was begun with shopsim {made_by}, whose policies may have decided otherwise"
            self.warnings.append(f"{self.path}: {cause}")
        ids = dict(db.execute("SELECT key, id FROM cells"))
        return [ids[cell.key] for cell in cells]
