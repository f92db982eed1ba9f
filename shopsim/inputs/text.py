"""The one place where a user's bytes become text."""

import codecs
import re
import unicodedata
from pathlib import Path

from shopsim.domain.errors import InputError
from shopsim.inputs import limits
from shopsim.inputs.code_pages import likely_code_pages

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
# Western text has an accent here and there; other scripts are high bytes throughout.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]")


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
    """Text with Unix line ends. A file that is not Unicode is read as Windows-1252 only with a warning.

    `setting` is where the user can state the encoding, if anywhere.
    """
    stated = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _wide(data)
    try:
        text = data.decode(stated or "utf-8")
    except LookupError:
        raise InputError(f'{path}: "{encoding}" is not a known text encoding') from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        where = f"{path}:{line}: is not {stated or 'UTF-8'} text"
        partly_utf8 = not data.decode(errors="ignore").isascii()
        if stated or partly_utf8 or b"\0" in data or _NOT_WESTERN.search(data):
            raise InputError(f"{where}; {_remedy(data, setting)}") from None
        text = data.decode("cp1252")
        sample = text[max(0, error.start - 10) : error.start + 10].strip().replace("\n", " ")
        warnings.append(f"{where}, so it was read as Windows-1252: {sample!r}. To be sure, {_remedy(data, setting)}")
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path}: is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


def _remedy(data: bytes, setting: str) -> str:
    as_utf8 = data.decode(errors="replace")
    if not setting or 2 * as_utf8.count("\ufffd") <= len(as_utf8) - len(as_utf8.encode("ascii", "ignore")):
        return "save it as UTF-8"  # also for a file that mostly is
    offers = " and ".join(f"{page} gives {word!r}" for page, word in likely_code_pages(data))
    return f"save it as UTF-8, or set {setting}" + (f": {offers}" if offers else "")


def _wide(data: bytes) -> str | None:
    """UTF-16 without a byte-order mark shows in the zero half of its ASCII characters."""
    head = data[:200]
    for name, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if zeros and zeros.count(0) > len(zeros) / 2:
            return name
    return None


def tidy(text: str) -> str:
    """Text without padding or invisible marks, and with one spelling for each accented letter."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).replace("\xa0", " ").strip()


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
