"""The words that ERP systems have for the state of an order or a step."""

import re
from functools import lru_cache
from typing import Any, Literal

from shopsim.inputs.names import unaccented
from shopsim.inputs.tables.cells import as_text

State = Literal["open", "running", "done", "hold"]
# Left out are words such as confirmed, which means open in some systems and done in others.
_WORDS: dict[State, str] = {
    "done": "done|finished|completed?|closed|delivered|shipped|cancell?ed|teco|cnf|dlv|clsd|dlfl"
    "|fertig(gemeldet)?|erledigt|abgeschlossen|beendet|rückgemeldet|geliefert|storniert|rück|tabg|glft|abgs|lövm"
    "|terminé|clôturé|annulé|terminad[oa]|cerrad[oa]|cancelad[oa]|chius[oa]|completat[oa]|annullat[oa]|gereed",
    "hold": "(on )?hold|held|stopped|suspended|blocked|locked|lkd|gesperrt|angehalten|gestoppt|sper"
    "|bloqué|suspendu|bloquead[oa]|sospes[oa]|bloccat[oa]|geblokkeerd",
    "running": "running|started|active|in (progress|process|work|production)|wip|pcnf|partial(ly confirmed)?"
    "|läuft|laufend|gestartet|begonnen|angefangen|aktiv|in (arbeit|bearbeitung|fertigung)|teilrückgemeldet|trück?"
    "|en (cours|curso|proceso)|in (corso|lavorazione)",
    "open": "open|new|created|crtd|(firm )?planned|scheduled|released|rel|waiting|queued|pending|ready|not started"
    "|offen|neu|eröffnet|eröf|angelegt|(ein)?geplant|freigegeben|frei|wartet|wartend|bereit|nicht begonnen"
    "|ouvert|lancé|planifié|abiert[oa]|liberad[oa]|apert[oa]|rilasciat[oa]|vrijgegeven",
}
_PATTERNS = {state: re.compile(unaccented(pattern)) for state, pattern in _WORDS.items()}


@lru_cache(2**14)
def read_state(cell: Any) -> State | None:
    """None for an unknown word. Of several SAP codes, as in `REL PRT PCNF`, the furthest state holds."""
    text = as_text(cell)
    words = [re.sub(r"[\s_-]+", " ", unaccented(text))]
    if re.fullmatch(r"([A-ZÄÖÜ]{2,4} +)*(REL|CRTD|FREI|ER[ÖO]F|TECO|TABG|CLSD)( +[A-ZÄÖÜ]{2,4})*", text):
        words = words[0].split()
    return next((state for state, pattern in _PATTERNS.items() if any(map(pattern.fullmatch, words))), None)


def likely_state(word: str, heading: str) -> State:
    """For an unknown word, or for a flag, which its heading gives a meaning."""
    text = unaccented(heading if re.fullmatch("(?i)x|y|j|1|yes|ja|oui|si|true|wahr", word) else word)
    is_a_reason = re.search("(?i)reason|grund", heading)
    if re.search("hold|held|bloc?[kq]|sperr|susp|stop|park|wstrz|pozast", unaccented(heading) if is_a_reason else text):
        return "hold"
    is_done = re.search(
        "fini|compl|clos|^end|done|cancel|an+ul|sold|term|zako|klar|avsl|delet|losch|fertig|erled|gereed", text
    )
    return "done" if is_done and not re.search("^(not|un|non|nicht|in)|part", text) else "open"
