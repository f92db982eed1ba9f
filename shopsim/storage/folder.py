"""Writing a result folder, so that nothing of the user's is lost and no mixture passes as a result.

A command claims its folder before it does any work, and holds the lock until it has written its results.
"""

import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import count
from os import PathLike
from pathlib import Path

from filelock import FileLock, Timeout

from shopsim.domain.errors import InputError, RunError
from shopsim.storage.layout import PRESENTATIONS, SUMMARY, TABLES, Kind, file_names
from shopsim.storage.manifest import MANIFEST, Manifest, digest, read_manifest
from shopsim.storage.study_store import STORE

# A file's text in pieces, or a function that makes all of it. Either may fail without costing the other files.
Content = Iterable[str] | Callable[[], str | bytes]
LOCK = ".shopsim.lock"
_STAGING = ".writing-"


@contextmanager
def claim(
    directory: str | PathLike[str], kind: Kind, inputs: Collection[Path] = (), xlsx: bool = False
) -> Iterator["ResultFolder"]:
    """Hold a folder for a result that is made from the files `inputs`. Raises InputError if anything is in its way."""
    path, names = Path(directory), file_names(kind, xlsx)
    if not os.path.lexists(path / LOCK):  # so that a refusal does not leave one behind
        ResultFolder(path, kind, inputs).check(names)
    with locked(path):
        folder = ResultFolder(path, kind, inputs)
        folder.check(names)
        yield folder


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other commands out of a folder, and clear away what a killed one has left. Raises InputError."""
    with ExitStack() as stack:
        try:
            path.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(path / LOCK, blocking=False))
            tempfile.TemporaryFile(dir=path).close()
            for leftover in filter(_is_staging, path.glob(f"{_STAGING}*")):
                shutil.rmtree(leftover)
        except Timeout:
            raise InputError(f"{path}: another shopsim command is using it; wait, or choose another folder") from None
        except OSError as error:
            raise InputError(f"{path}: cannot be used as a folder for results: {error.strerror}") from None
        yield


class ResultFolder:
    """Only the holder of the folder's lock may write to it."""

    def __init__(self, path: Path, kind: Kind, inputs: Collection[Path] = ()) -> None:
        self.path = path
        self._kind = kind
        self._inputs = inputs
        self._manifest = read_manifest(path)

    @property
    def holds_a_result(self) -> bool:
        return os.path.lexists(self.path / SUMMARY)

    def check(self, names: Collection[str]) -> None:
        """Raises InputError unless a result with these files may take the place of what is there."""
        if (other := self._kind_held()) != self._kind:
            cause = f"holds a {other}, with which a {self._kind} cannot be mixed"
            raise InputError(f"{self.path}: {cause}; choose another folder")
        if obstacles := self._obstacles({*names, *self._manifest.digests}):
            way_out = "Nothing was changed. Move or rename what is in the way, or choose another folder."
            raise InputError("\n".join([*obstacles, way_out]))

    def write(self, files: Mapping[str, Content]) -> None:
        """Put a result in the place of the earlier one, of which no file stays.

        Raises RunError, after keeping all that it can, if a file cannot be written or one of the user's is in the way.
        """
        with self._staging() as staging:
            new, failures = self._stage(staging, files)
            problems = [f"{self.path / name}: could not be written: {_cause(why)}" for name, why in failures.items()]
            obstacles = self._obstacles({*files, *self._manifest.digests})
            is_impaired = not failures.keys() <= set(PRESENTATIONS)
            if obstacles or (is_impaired and self.holds_a_result):
                kept = f"What was there stays, and the new results are in {self._set_aside(staging, new)}."
                problems += [*obstacles, kept]
            else:
                self._replace_all(staging, new)
                problems += [f"The other results are in {self.path}."] if failures and new.digests else []
        if bug := next((error for error in failures.values() if not isinstance(error, OSError | RunError)), None):
            raise bug
        if problems:
            raise RunError("\n".join(problems))

    def renew(self, name: str, content: Content) -> None:
        """Write one file of the result anew. Raises InputError if it is the user's, and RunError if writing fails."""
        if obstacles := self._obstacles([name]):
            raise InputError(obstacles[0])
        with self._staging() as staging:
            _write(staging / name, content)
            manifest, new = self._manifest, [digest(staging / name)]
            manifest.kind, manifest.missing = self._kind, [other for other in manifest.missing if other != name]
            manifest.digests[name] = [*manifest.digests.get(name, ()), *new]
            self._record(staging, manifest)
            os.replace(staging / name, self.path / name)
            manifest.digests[name] = new
            self._record(staging, manifest)

    def _kind_held(self) -> str:
        """That of the result in the folder; without one, this result's."""
        if os.path.lexists(self.path / STORE):
            return "study"
        is_there = any(os.path.lexists(self.path / name) for name in self._manifest.digests)
        return self._manifest.kind if is_there else self._kind

    def _obstacles(self, names: Iterable[str]) -> list[str]:
        """A line for each of these files that is there, and must be neither replaced nor deleted."""
        lines, unknown = [], []
        for path in (self.path / name for name in sorted(names) if os.path.lexists(self.path / name)):
            if any(os.path.realpath(path) == os.path.realpath(given) for given in self._inputs):
                lines.append(f"{path}: is an input of this {self._kind}")
            elif path.name not in self._manifest.digests:
                unknown.append(path.name)
            elif not self._manifest.vouches_for(path):
                lines.append(f"{path}: has been changed since shopsim wrote it")
        if unknown:
            lines.append(f"{self.path}: holds {', '.join(unknown)}, of which shopsim has no record")
        return lines

    @contextmanager
    def _staging(self) -> Iterator[Path]:
        """A folder inside this one, so that a file moves from there into its place in one step."""
        staging = self.path / f"{_STAGING}{secrets.token_hex(4)}"
        try:
            staging.mkdir(parents=True)
            yield staging
        except OSError as error:
            raise RunError(f"{self.path}: the results could not be written: {error.strerror}") from None
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def _stage(self, staging: Path, files: Mapping[str, Content]) -> tuple[Manifest, dict[str, Exception]]:
        """The manifest of the files that could be written, and why the others could not."""
        digests, failures = {}, {}
        for name in sorted(files, key=lambda name: (name in PRESENTATIONS, name != SUMMARY)):  # should space run out
            try:
                _write(staging / name, files[name])
                digests[name] = [digest(staging / name)]
            except Exception as error:
                (staging / name).unlink(missing_ok=True)
                failures[name] = error
        return Manifest(kind=self._kind, digests=digests, missing=list(failures)), failures

    def _replace_all(self, staging: Path, new: Manifest) -> None:
        """Wherever a kill stops this, the manifest vouches for every file, and a mixture has no summary."""
        old = self._manifest.digests
        either = {name: [*old.get(name, ()), *new.digests.get(name, ())] for name in old | new.digests}
        try:
            self._record(staging, Manifest(kind=self._kind, digests=either, writing=True))
            for name in sorted(old, key=lambda name: name != SUMMARY):
                (self.path / name).unlink(missing_ok=True)
            for name in sorted(new.digests, key=lambda name: name == SUMMARY):
                os.replace(staging / name, self.path / name)
            self._record(staging, new)
        except OSError as error:  # such as a file that a spreadsheet holds open on Windows
            rest = f"the files that are not in place are in {self._set_aside(staging, None)}"
            raise RunError(f"{self.path}: the results could not be moved in: {error.strerror}; {rest}") from None

    def _record(self, staging: Path, manifest: Manifest) -> None:
        manifest.save(staging)
        os.replace(staging / MANIFEST, self.path / MANIFEST)
        self._manifest = manifest

    def _set_aside(self, staging: Path, manifest: Manifest | None) -> Path:
        """Keep the staged files in a new subfolder. With their manifest, that is a result folder of its own."""
        places = (self.path / f"new-results-{number}" for number in count(1))
        place = staging.rename(next(place for place in places if not os.path.lexists(place)))
        if manifest:
            manifest.save(place)
        return place


def _write(path: Path, content: Content) -> None:
    pieces: Iterable[str | bytes] = [content()] if callable(content) else content
    with path.open("wb") as file:
        file.writelines(piece if isinstance(piece, bytes) else piece.encode() for piece in pieces)


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


def _is_staging(path: Path) -> bool:
    """One that holds anything but the files of a result is the user's, whatever its name."""
    ours = {MANIFEST, *(name for kind in TABLES for name in file_names(kind, xlsx=True))}
    return path.is_dir() and not path.is_symlink() and all(file.name in ours for file in path.iterdir())
