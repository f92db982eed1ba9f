"""Keeping a kernel's machine code on disk, so that it is compiled once."""

import hashlib
import pickle
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

from shopsim.domain.clock import compiling


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A file that is damaged counts as missing. Its kernel is then compiled anew, and the file replaced."""

    def _dump(self, content: Any) -> bytes:
        """With a checksum behind it, since damaged machine code may still unpickle."""
        data: bytes = super()._dump(content)
        return data + _checksum(data)

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # unpickling may raise anything
            return {}

    def _load_data(self, name: str) -> Any:
        data = self._intact(name)
        return pickle.loads(data) if data else None

    def has(self, key: Any) -> bool:
        name = self._load_index().get(key)
        return bool(name and self._intact(name))

    def _intact(self, name: str) -> bytes | None:
        with suppress(OSError):
            stored = Path(self._data_path(name)).read_bytes()
            if _checksum(data := stored[:-4]) == stored[-4:]:
                return data
        return None


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "big")


class _KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        """Numba would notice a change to the kernel's own file, but not to one of its parts.

        The files of another version cannot even be read safely, so they get another name.
        """
        super().__init__(function)
        kernel, _, line_and_python = self._impl.filename_base.rpartition("-")
        self._any_version = f"{kernel}-*.{line_and_python.rpartition('.')[2]}.*"
        self._name = self._any_version.removesuffix(".*").replace("*", _digest_of_the_planner())
        self._cache_file = _CheckedFiles(self._cache_path, self._name, self._impl.locator.get_source_stamp())

    def has(self, signature: Any, context: Any) -> bool:
        return self._cache_file.has(self._index_key(signature, context.codegen()))

    def has_any(self) -> bool:
        return bool(self._cache_file._load_index())

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Without first importing all that Numba can compile, which takes half a second."""
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):  # a full disk is no reason to stop
            super().save_overload(signature, result)
            for path in Path(self._cache_path).glob(self._any_version):
                if not path.name.startswith(self._name):
                    path.unlink()

    @contextmanager
    def locked(self) -> Iterator[None]:
        from filelock import FileLock

        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):  # some file systems have no locks
                stack.enter_context(FileLock(Path(self._cache_path, f"{self._name}.lock")))
            yield


class _NoCache(NullCache):  # type: ignore[misc]
    """Where no folder can be written to."""

    def has(self, signature: Any, context: Any) -> bool:
        return False

    def has_any(self) -> bool:
        return False

    def locked(self) -> ExitStack[bool | None]:
        return ExitStack()


def add_cache(kernel: Any) -> None:
    """Of several processes that need the kernel, one compiles it and the others wait for that."""
    try:
        kernel._cache = _KernelCache(kernel.py_func)
    except RuntimeError:
        kernel._cache = _NoCache()
    load_or_compile = kernel.compile

    def compile_once(signature: Any) -> Any:
        if signature in kernel.overloads or kernel._cache.has(signature, kernel.targetctx):
            return load_or_compile(signature)
        with compiling(), kernel._cache.locked():
            return load_or_compile(signature)

    kernel.compile = compile_once


def is_compiled(kernel: Any) -> bool:
    """Whether this process or the cache has machine code of it."""
    return bool(kernel.signatures or kernel._cache.has_any())


@cache
def _digest_of_the_planner() -> str:
    sources = sorted(Path(__file__).parent.parent.rglob("*.py"))
    return hashlib.blake2b(b"".join(path.read_bytes() for path in sources), digest_size=8).hexdigest()
