"""The one place where a user's bytes become text."""

import re
import unicodedata
from functools import partial
from pathlib import Path

from shopsim.domain.errors import InputError
from shopsim.inputs import limits

# Unicode, and what Windows and DOS programs write. Baltic and Big5 are left out: Western text is mistaken for them.
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
    *(f"cp{page}" for page in (*range(1250, 1257), 850, 874, 932, 949)),
    "gb18030",
)
_ACCENTED_WORD = re.compile(r"\w{,20}[^\0-\x7f]\w{,20}")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > limits.FILE_BYTES
            data = b"" if too_large else file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if too_large or len(data) > limits.FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {limits.FILE_BYTES // 2**20} MB")
    return data


def decode(data: bytes, path: Path, warnings: list[str], encoding: str | None = None, setting: str = "") -> str:
    """Text with Unix line ends, in the given encoding or else the detected one. `setting` is where to give it."""
    import chardet

    data = data.removesuffix(b"\x1a")  # DOS marks the end of a file so
    detect = partial(chardet.detect, max_bytes=len(data) + 1, include_encodings=_ENCODINGS, compat_names=False)
    name = encoding or detect(data)["encoding"]
    if name is None:
        raise InputError(f"{path}: is not a text file")
    remedy = "save it as UTF-8" + (f", or set {setting}" if setting else "")
    try:
        text = data.decode(name)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}:{line}: is not {name} text; {remedy}") from None
    except (LookupError, ValueError):
        raise InputError(f"{path}: {encoding!r} is not a known text encoding") from None
    if "\0" in (text := text.rstrip("\0")):
        raise InputError(f"{path}: is not a text file")
    if not (encoding or name.startswith(("ascii", "utf"))) and (word := _ACCENTED_WORD.search(text)):
        warnings.append(f"{path}: is read as {name}, which gives {word[0]!r}. To be sure, {remedy}")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def normalised(text: str) -> str:
    """Text without invisible marks, and with one spelling for each accented letter."""
    return text if text.isascii() else unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).replace("\xa0", " ")


def tidy(text: str) -> str:
    """Normalised, and without padding."""
    return normalised(text).strip()


def checked_name(text: str) -> str:
    """A name for a job, product, stage or machine. Raises ValueError if it cannot be one."""
    name = tidy(text)
    if not name:
        raise ValueError("must not be empty")
    if len(name) > limits.NAME_LENGTH:
        raise ValueError(f"is longer than {limits.NAME_LENGTH} characters")
    if _CONTROL.search(name):
        raise ValueError(f"must be one line without control characters, not {name!r}")
    return name
