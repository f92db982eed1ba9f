"""A buffer of numbered lines on disk, so that a run of any length can be read back without being held in memory."""

import hashlib
import tempfile
from collections.abc import Iterator, Sequence
from itertools import islice

_STRIDE = 1024  # lines between two remembered offsets, and about as many are at hand


class LineBuffer:
    def __init__(self) -> None:
        self.count = 0
        self.digest = hashlib.sha256()
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._size = 0
        self._offsets: list[int] = []
        self._recent: list[str] = []

    def close(self) -> None:
        self._file.close()

    def extend(self, lines: Sequence[str]) -> None:
        """`lines` are ASCII, without line ends."""
        for line in lines:
            if self.count % _STRIDE == 0:
                self._offsets.append(self._size)
            self.count += 1
            self._size += len(line) + 1
        data = "".join([line + "\n" for line in lines]).encode()
        self._file.write(data)
        self.digest.update(data)
        self._recent += lines
        if len(self._recent) > 2 * _STRIDE:
            del self._recent[:-_STRIDE]

    def after(self, count: int, most: int) -> list[str]:
        """Up to `most` of the lines that follow the first `count`."""
        if (at := count - self.count + len(self._recent)) >= 0:
            return self._recent[at : at + most]
        self._file.seek(self._offsets[count // _STRIDE])
        lines = [line.decode()[:-1] for line in islice(self._file, count % _STRIDE, count % _STRIDE + most)]
        self._file.seek(self._size)
        return lines

    def __iter__(self) -> Iterator[str]:
        for count in range(0, self.count, _STRIDE):
            yield from self.after(count, _STRIDE)
