"""Which code page a file that is not Unicode may be in. The answer is a guess, for the user to confirm."""

import re
import unicodedata
from collections.abc import Iterator

_SAMPLED = 200  # words
_OFFERED = 2
# For each, the letters that are common in its languages, or the beginnings of their Unicode names.
_LATIN = {
    "cp1252": "äöüßéèêàçñáíóúãõåøæ",
    "cp1250": "äöüáéíóúýčďěňřšťůžąćęłńśźżőűăâîşţľ",
    "cp850": "äöüßéèêàçñáíóú",
    "cp1254": "çğ\u0131öşü",
    "cp1257": "ąčęėįšųūžāēģīķļņõäöü",
}
_SCRIPTS = {
    "cp1251": ("CYRILLIC",),
    "cp1253": ("GREEK",),
    "cp932": ("CJK", "HIRAGANA", "KATAKANA"),
    "cp949": ("HANGUL",),
    "gb2312": ("CJK",),
    "cp950": ("CJK",),
    "cp1255": ("HEBREW",),
    "cp1256": ("ARABIC",),
    "cp874": ("THAI",),
}


def likely_code_pages(data: bytes) -> list[tuple[str, str]]:
    """The best few, each with a word as it would read, so that the user can tell."""
    found = re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z@\[-`{-~\x80-\xff]*", data[:1_000_000])[:_SAMPLED]
    readings = dict(_readings(found))
    ranked = sorted(readings, key=lambda page: -_plausibility(page, readings[page]))
    longest = found.index(max(found, key=len)) if found else 0
    samples = {readings[page][longest][:30]: page for page in reversed(ranked) if found}
    return [(page, word) for word, page in sorted(samples.items(), key=lambda item: ranked.index(item[1]))][:_OFFERED]


def _readings(found: list[bytes]) -> Iterator[tuple[str, list[str]]]:
    for page in (*_LATIN, *_SCRIPTS):
        try:
            yield page, [word.decode(page) for word in found]
        except UnicodeDecodeError:
            continue


def _plausibility(page: str, texts: list[str]) -> float:
    """The share of the words that look like words of its languages."""
    return sum(_is_word(page, text) for text in texts) / max(1, len(texts))


def _is_word(page: str, text: str) -> bool:
    if text not in (text.lower(), text.upper(), text.capitalize()):
        return False
    if page in _LATIN:
        accented = [letter for letter in text.lower() if not letter.isascii()]
        return len(accented) < len(text) and all(letter in _LATIN[page] for letter in accented)
    return all(unicodedata.name(letter, "").startswith(_SCRIPTS[page]) for letter in text)
