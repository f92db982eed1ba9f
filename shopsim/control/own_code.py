"""A user's policy file: loading it, and finding the user's other modules and data that it depends on."""

import ast
import hashlib
import linecache
import os
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from importlib.machinery import all_suffixes
from importlib.util import decode_source, resolve_name
from itertools import count
from pathlib import Path
from types import ModuleType

from shopsim.control.files_read import data_files, noting_files_read
from shopsim.control.policy import blame
from shopsim.domain.errors import InputError

_numbers = count()
_digests_at_import: dict[Path, str] = {}
_read_at_import: dict[str, set[Path]] = defaultdict(set)  # by policy file


def read_source(path: Path) -> str:
    try:
        return decode_source(path.read_bytes())
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None


def has_loaded_own_policy() -> bool:
    """Whether a user's file has been run in this process, even if it failed."""
    return load.cache_info().misses > 0


@cache
def load(path: str, code: str) -> ModuleType:
    module = ModuleType(f"shopsim_policy_{next(_numbers)}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    linecache.cache[path] = (len(code), None, code.splitlines(keepends=True), path)
    sys.path.append(str(Path(path).absolute().parent))  # as for a script, its neighbours can be imported
    try:
        with noting_files_read(_read_at_import[os.path.abspath(path)]):
            exec(compile(code, path, "exec"), vars(module))
    except Exception as error:
        raise InputError(f"{path} cannot be loaded: {blame(error)}") from error
    return module


def imported_digests(path: str, code: str) -> dict[str, str]:
    """By name, a digest of each module that the file imports, directly or not, and that is no installed library; and
    of each data file that they read as they are imported.

    If one has changed since this process last asked, as in a notebook, they are all imported anew. Otherwise the
    code that runs would not be the code that the digests stand for.
    """
    load(path, code)  # it may add to sys.path
    folder = Path(path).absolute().parent
    modules = _local_modules(code, [folder, *_local_folders()])
    data = data_files(_read_at_import[os.path.abspath(path)], [folder, Path.cwd()])
    files = modules | {f"./{os.path.relpath(file, folder)}": file for file in data}
    digests = {name: _digest(file) for name, file in sorted(files.items())}
    if any(_digests_at_import.get(files[name], digest) != digest for name, digest in digests.items()):
        packages = {name.partition(".")[0] for name in modules}
        for name in [name for name in sys.modules if name.partition(".")[0] in packages]:
            del sys.modules[name]
        load.cache_clear()
    _digests_at_import.update({files[name]: digest for name, digest in digests.items()})
    return digests


def data_digests(path: str, make: Callable[[], object], options: Iterable[str]) -> list[str]:
    """A digest of each data file that is read as a policy of this file is made with these values of its options."""
    with noting_files_read(read := set[Path]()):
        make()
    return [_digest(file) for file in data_files(read, [Path(path).parent, Path.cwd(), *map(Path, options)])]


def _digest(file: Path) -> str:
    return hashlib.sha256(_content(file)).hexdigest()


def _local_folders() -> list[Path]:
    """Those on the import path that hold neither the standard library nor installed packages."""
    standard = Path(sysconfig.get_path("stdlib"))
    folders = dict.fromkeys(Path(entry).absolute() for entry in sys.path)
    installed = {"site-packages", "dist-packages"}
    return [folder for folder in folders if not folder.is_relative_to(standard) and installed.isdisjoint(folder.parts)]


def _local_modules(code: str, folders: Sequence[Path]) -> dict[str, Path]:
    """By name. The first of `folders` is the policy's."""
    found: dict[str, Path] = {}
    pending = list(_imported_names(code, "", folders[0]))
    while pending:
        name = pending.pop()
        parent = name.rpartition(".")[0]
        if name in found or name.partition(".")[0] == "shopsim":
            continue
        pending += [parent] if parent else []
        if file := _file_of(name, folders):
            found[name] = file
            package = name if file.stem == "__init__" else parent
            pending += _imported_names(_content(file), package, file.parent)
    return found


def _file_of(name: str, folders: Sequence[Path]) -> Path | None:
    endings = ["/__init__.py", *all_suffixes()]
    files = (folder / f"{name.replace('.', '/')}{ending}" for folder in folders for ending in endings)
    return next(filter(Path.is_file, files), None)


def _content(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}") from None


def _imported_names(source: str | bytes, package: str, folder: Path) -> Iterator[str]:
    """All that a module in `folder` may import, wherever in its code. Some of the names may be no modules."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # such as a compiled extension
        return
    for name in (name for node in nodes for name in _names_in(node, package, folder)):
        try:
            yield resolve_name(name, package)
        except ImportError:  # a relative import that leads nowhere
            continue


def _names_in(node: ast.AST, package: str, folder: Path) -> list[str]:
    match node:
        case ast.Import(names):
            return [alias.name for alias in names]
        case ast.ImportFrom(module, names, level):
            dots, stem = "." * level, f"{module}." if module else ""
            return [f"{dots}{stem}{alias.name}" for alias in names]
        case ast.Call(ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module"), [name, *_]):
            if isinstance(name, ast.Constant) and isinstance(name.value, str):
                return [name.value]
            # A name that is only worked out as the policy runs may be that of any neighbour.
            files = [*folder.glob("*.py"), *folder.glob("*/__init__.py")]
            stems = (file.parent.name if file.stem == "__init__" else file.stem for file in files)
            return [f".{stem}" if package else stem for stem in stems]
    return []
