"""Units of time as people write them: in a heading, in a cell of their own, or behind a number."""

import re
from functools import lru_cache
from typing import NamedTuple

from shopsim.inputs.names import words

DAY = 24 * 3600
_SECONDS = {
    word: seconds
    for seconds, spellings in {
        1: "s sec secs second seconds sek sekunde sekunden secondes segundos secondi seconden",
        60: "min mins minute minutes minuten minutos minuti minuty minuter",
        3600: "h hr hrs hour hours std stunde stunden heure heures hora horas ora ore uur uren godz tim",
        DAY: "day days tag tage jours dias giorni dagen dni dagar",
    }.items()
    for word in words(spellings)
}
_PER = {"/", "per", "pro", "je", "an", "a", "par", "por"}
_PIECES = set(words("pc pcs pce piece pieces part parts unit units item items ea each st stk stck Stück Teil Teile"))
_PIECES |= set(words("pièce pieza piezas pza ud pezzo pezzi pz peça stuk szt ks"))
_HOURLY_RATES = {"pph", "uph"}
_AMOUNT = re.compile(r"\s*(\d[\d.,' ]*?|[.,]\d+)\s*([^\W\d_]+\.?)")


class TimeUnit(NamedTuple):
    seconds: int
    pieces: int = 0  # that a time is for; 0 if it does not go by the piece
    rate: bool = False  # the number counts the pieces that are made in `seconds`

    @property
    def per_piece(self) -> bool:
        return self.rate or self.pieces > 0

    def seconds_of(self, number: float) -> float:
        if self.rate and not number:
            raise ValueError("must be above 0, as it counts pieces in a time")
        return self.seconds / number if self.rate else self.seconds * number / (self.pieces or 1)


class Heading(NamedTuple):
    """`Run time (min/pc)` is the words run and time, and a unit."""

    words: list[str]
    unit: TimeUnit | None
    per_piece: bool
    pieces: int  # as in `Run per 100`, which names no unit


@lru_cache(4096)
def split_heading(text: str) -> Heading:
    rest: list[str] = []
    seconds, rate, pieces = None, False, 0
    tokens = words(text)
    while tokens:
        token = tokens.pop(0)
        if token in _HOURLY_RATES:
            seconds, rate = 3600, True
        elif token in _SECONDS and seconds is None and not _only_looks_like_a_unit(token, rest, tokens):
            seconds = _SECONDS[token]
        elif token in _PER and tokens and tokens[0] in _SECONDS:
            seconds, rate = _SECONDS[tokens.pop(0)], True
            rest = [word for word in rest if word not in _PIECES]
        elif token in _PER and tokens and (tokens[0] in _PIECES or tokens[0].isdecimal()):
            pieces = int(tokens.pop(0)) if tokens[0].isdecimal() else 1
            tokens = [word for word in tokens if word not in _PIECES]
        elif token not in ("/", "in"):
            rest.append(token)
    return Heading(rest, TimeUnit(seconds, pieces, rate) if seconds else None, rate or pieces > 0, pieces)


def _only_looks_like_a_unit(word: str, before: list[str], after: list[str]) -> bool:
    """As in `S1`, and in `Std. setup`, which stands for standard and not for Stunden."""
    if not after:
        return False
    return (len(word) == 1 and after[0].isdecimal()) or (word == "std" and not before and after[0] not in _PER)


@lru_cache(256)
def read_unit(text: str) -> TimeUnit | None:
    """From `min`, `[s]`, `h/100 pcs` or `pieces an hour`; None for any other text."""
    rest, unit, *_ = split_heading(text)
    return None if rest else unit


def counts_pieces(text: str) -> bool:
    found = words(text)
    return bool(found) and _PIECES.issuperset(found)


def split_duration(text: str) -> list[tuple[str, TimeUnit]] | None:
    """The numerals and units of `20 min`, `1h 30m` or `60 pcs/h`; None if that is not what the text is."""
    if (whole := re.fullmatch(r"([\d.,]+)\s*([^\d.,].*)", text)) and (unit := read_unit(whole[2])):
        return [(whole[1], unit)]
    parts = []
    while found := _AMOUNT.match(text):
        if (unit := TimeUnit(60) if found[2] == "m" else read_unit(found[2])) is None:
            return None
        parts.append((found[1], unit))
        text = text[found.end() :]
    return parts if parts and not text else None


def clock_seconds(text: str) -> int | None:
    """Of h:mm or h:mm:ss."""
    found = re.fullmatch(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?(?: ?h)?", text)
    return int(found[1]) * 3600 + int(found[2]) * 60 + int(found[3] or 0) if found else None


def refuse_days(unit: TimeUnit, what: str) -> None:
    if unit.seconds == DAY:
        raise ValueError(f"{what} is in days, which may be 24 hours or a day's shifts; give it in hours")
