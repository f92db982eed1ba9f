"""The headings that ERP exports and planners' spreadsheets usually have, in English and German."""

import re
from functools import lru_cache

from shopsim.inputs.names import unaccented
from shopsim.inputs.tables.units import DAY, split_heading

# The patterns match a heading without its spacing, punctuation and unit.
_NUMBER = "(no|nr|num|nbr|number|nummer|id|code)?"
_STEP = f"(step|op|oper|operation|opseq|operseq|operationseq|operationsequence|seq|sequence){_NUMBER}"
_OTHER_STEP = (
    f"(routingstep|routingseq|activity|vorgangs?|vorg|vrg|vornr|arbeitsgangs?|arbeitsfolge|avo|afo|ag){_NUMBER}"
)
_STAGE = (
    "stage|workcent(er|re)|workctr|wkctr|wc|resourcegroup|machinegroup|workstation|station|department"
    "|arbeitsplatz|arbplatz|arbpl|maschinengruppe|kapazitätsgruppe|abteilung"
)
_MACHINE = "machine|resource|equipment|maschinen?|anlage|ressource|betriebsmittel"
_NOW = "(current|next|open|at|aktuellers?|aktuelle|akt|nächster|offener)"
_WHEN = "(date|datum|termin|time|datetime|on|by|am)?"
_PLANNED = "(planned|plan|standard|std|estimated|est|soll|geplante)?"
_USUAL = {
    "job": (
        "((production|prod|work|shop|sales|customer|manufacturing|mfg|planned|process)?(order|ord)|job|wo|mo"
        f"|(fertigungs|produktions|kunden|betriebs|werks?|arbeits|plan|fert|prod)?auftrags?|fa|fauf|aufnr){_NUMBER}"
    ),
    "product": f"(product|material|mat|item|part|article|sku|produkt|artikel|art|teile?|sach|erzeugnis){_NUMBER}",
    "quantity": (
        "(order|ordered|open|total|target|planned|remaining|required|prod)?(quantity|qty)(ordered|open|pcs)?|pieces|pcs"
        "|(auftrags|soll|gesamt|bestell|rest|offene|fertigungs)?menge(stk|stück)?|stückzahl|anzahl|stück|stk|gamng"
    ),
    "due": (
        f"(due|deadline|promised?|(requested|promised|confirmed)?(delivery|ship)|required|need|needed"
        f"|(basic|planned|scheduled)?finish|fällig|fälligkeits?|liefer|lieferung|wunsch|end|eckend|fertigstellungs?){_WHEN}"
        "|termin|gltrp"
    ),
    "release": (
        f"(released?|(basic|planned|scheduled|earliest)?start|available|arrival"
        f"|freigabe|eckstart|frühesterstart|beginn){_WHEN}|gstrp"
    ),
    "weight": "(order)?(priority|prio)|priorität|dringlichkeit",
    "lot": "(lot|transferbatch|transferlot|split)size|losgröße|weitergabemenge",
    "step": f"{_STEP}|{_OTHER_STEP}",
    "stage": f"({_STAGE}){_NUMBER}",
    "machine": f"({_MACHINE}){_NUMBER}",
    "setup": f"{_PLANNED}(setup(time)?|rüsten|rüst(zeit)?|tr)",
    "time": f"{_PLANNED}((fixed|operation|op)?time|duration|dauer|zeit|fixzeit)",
    "run": f"{_PLANNED}(run(time)?|(machine|process(ing)?)time|(maschinen|vorgabe|lauf)zeit|bearbeitung(szeit)?)",
    "per_piece": f"{_PLANNED}((cycle|piece|unit)time|cycle|(stück|einzel|takt|zyklus)zeit|te)",
    "base_quantity": "base(quantity|qty)|basismenge|bmsch",
    "progress": "(order|operation|op|system|job|auftrags|vorgangs)?status|state|zustand",
    "current_step": f"{_NOW}({_STEP}|{_OTHER_STEP}|{_STAGE})",
    "running_on": f"{_NOW}({_MACHINE})|runningon|on({_MACHINE})|läuftauf|auf({_MACHINE})",
    "time_left": "(time|work)?(left|remaining)|remaining(time|work)|rest(zeit|laufzeit|dauer)",
}
_TIMED = {"setup", "time", "run", "per_piece", "time_left"}
_PATTERNS = {meaning: re.compile(unaccented(pattern)) for meaning, pattern in _USUAL.items()}

_TIME_WORD = re.compile(unaccented("time|zeit|duration|dauer|setup|rüst|teardown"))
_WORK_WORD = re.compile(
    unaccented(
        "saw|cut|turn|lathe|mill|drill|grind|hon[ei]|lapp|polish|deburr|weld|bend|press|paint|coat|harden|wash|assembl"
        "|inspect|pack|säge|dreh|fräs|bohr|schleif|polier|entgrat|schweiß|bieg|lackier|härt|wasch|montage|prüf"
    )
)
_NO_WORK = re.compile(
    unaccented(
        "total|sum|lead|actual|due|release|start|end|finish|delivery|date|price|cost|value|customer|weight|size|length"
        "|gesamt|durchlauf|^ist|liefer|datum|uhrzeit|preis|kosten|wert|kunde|gewicht|länge|(no|nr|number|nummer|id)$"
    )
)


@lru_cache(4096)
def usual_meaning(heading: str) -> str | None:
    """Our name for such a column. `run` is a time that may be for the order or for one piece."""
    rest, unit, per_piece, _ = split_heading(heading)
    key = "".join(rest)
    meaning = next((name for name, pattern in _PATTERNS.items() if pattern.fullmatch(key)), None)
    if per_piece:
        return "per_piece" if meaning in _TIMED or not key or (unit and not _NO_WORK.search(key)) else None
    if unit and meaning == "machine":  # as in `Machine hours`
        return "run"
    if unit and meaning not in _TIMED:
        return "time" if unit.seconds != DAY and re.fullmatch(_PLANNED, key) else None
    return meaning


def is_second_choice(heading: str) -> bool:
    """Beside Order and Material, the columns Sales order and Item are the customer's order and a line of it."""
    return bool(re.match("sales|customer|kunden|item$", "".join(split_heading(heading).words)))


def is_plain_step_heading(heading: str) -> bool:
    """Operation numbers are taken from under these even in a table whose other headings are not guessed."""
    return bool(re.fullmatch(unaccented(_STEP), "".join(split_heading(heading).words)))


def names_a_time(heading: str) -> bool:
    """Whether the numbers under it are likely to be times of work."""
    rest, unit, *_ = split_heading(heading)
    timed = (unit and unit.seconds != DAY and len(heading) > 1) or _TIME_WORD.search("".join(rest))
    return bool(timed) and not names_no_work(heading)


def names_a_process(heading: str) -> bool:
    return bool(_WORK_WORD.match(unaccented(heading))) and not names_no_work(heading)


def names_no_work(heading: str) -> bool:
    """Such as a price, a date, a customer's number or a total of other columns."""
    return bool(_NO_WORK.search("".join(split_heading(heading).words)))


def names_a_unit(heading: str) -> bool:
    return bool(re.search(r"unit|uom|einheit|^(me|ze|un)$", "".join(split_heading(heading).words)))


def names_a_priority(heading: str) -> bool:
    return bool(re.search("prio|rank|rang|dringlich", unaccented(heading)))
