"""The headings of ERP exports and planners' spreadsheets: what one can only mean, and what it may mean.

The patterns are for a heading without its spacing, punctuation, accents and unit.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import groupby
from operator import itemgetter

from shopsim.inputs.doubts import quoted
from shopsim.inputs.names import unaccented
from shopsim.inputs.units import DAY, split_heading

_NUMBER = "(no|nr|num|nbr|number|nummer|id|code)?"
_STEP = (
    "(step|(op|oper|operation|routing)(seq|sequence|step)?|seq|sequence|activity"
    "|vorgangs?|vorg|vrg|vornr|arbeitsgangs?|arbeitsfolge|avo|afo|ag)"
)
_STAGE = (
    "(stage|workcent(er|re)|workctr|wkctr|wc|resourcegroup|machinegroup|workstation|station|department"
    "|arbeitsplatz|arbplatz|arbpl|maschinengruppe|kapazitätsgruppe|abteilung)"
)
_MACHINE = "(machine|resource|equipment|maschinen?|anlage|ressource|betriebsmittel)"
_NOW = "(current|next|open|at|aktuellers?|aktuelle|akt|nächster|offener)"
_DATE = "(date|datum|termin|datetime|on|by|am)"
_PLANNED = "(planned|plan|standard|std|estimated|est|soll|geplante)?"
_QUANTITY = "(quantity|qty|pieces|pcs|menge)"
_DONE = "(completed?|done|finished|produced|delivered|shipped|good|gut|gelieferte?|gefertigte?|rückgemeldete?)"
_OPEN = "(open|remaining|outstanding|left|rest|offene?)"
# In English and German. The meanings from `priority` on are ours only in some tables, which the layout decides.
_CLEAR = {
    "job": "((production|prod|work|shop|sales|customer|manufacturing|mfg|planned|process)?(order|ord)|job|wo|mo"
    f"|(fertigungs|produktions|kunden|betriebs|werks?|arbeits|plan|fert|prod)?auftrags?|fa|fauf|aufnr){_NUMBER}|id",
    "product": f"(product|material|mat|item|part|article|sku|produkt|artikel|art|teile?|sach|erzeugnis){_NUMBER}",
    "quantity": "(order|ordered|total|target|planned|required|prod|auftrags|soll|gesamt|bestell|fertigungs)?"
    f"{_QUANTITY}(ordered|pcs|stk|stück)?|stückzahl|anzahl|stück|stk|gamng",
    "done_quantity": f"{_DONE}{_QUANTITY}|{_QUANTITY}{_DONE}",
    "open_quantity": f"{_OPEN}{_QUANTITY}|{_QUANTITY}{_OPEN}",
    "due": f"(due|deadline|promised?|fällig)({_DATE}|time|week)?|termin|gltrp|((requested|promised|confirmed)?"
    f"(delivery|ship)|required|need|needed|basicfinish|fälligkeits?|liefer|wunsch|eckend|fertigstellungs?){_DATE}",
    "release": f"(released?|earlieststart|arrival|freigabe|frühesterstart)({_DATE}|time)?",
    "step": f"{_STEP}{_NUMBER}",
    "stage": f"{_STAGE}{_NUMBER}",
    "machine": f"{_MACHINE}{_NUMBER}",
    "machines": "(numberof|noof)?machines|machinecount|anzahlmaschinen|maschinenanzahl",
    "from": "(from|von)(product|family|item|material)?",
    "to": "(to|nach)(product|family|item|material)?",
    "setup": f"{_PLANNED}((setup|changeover)(time)?|rüsten|rüst(zeit)?|tr)",
    "time": f"{_PLANNED}(fixed(time)?|fixzeit)",
    "per_piece": f"{_PLANNED}((cycle|piece|unit)time|cycle|(stück|einzel|takt|zyklus)zeit|te)",
    "base_quantity": "base(quantity|qty)|basismenge|bmsch|(time|zeit)?basis(type)?",
    "progress": "(order|operation|op|system|job|auftrags|vorgangs)?status|state|zustand",
    "current_step": f"{_NOW}({_STEP}|{_STAGE}){_NUMBER}",
    "running_on": f"({_NOW}|on|auf){_MACHINE}|runningon|läuftauf",
    "time_left": "(time|work)?(left|remaining)|remaining(time|work)|rest(zeit|laufzeit|dauer)",
    "priority": "(order)?(priority|prio)|priorität|dringlichkeit",
    "lot_size": "(lot|transferbatch|transferlot|split)size|losgröße|weitergabemenge",
    "line": f"(order)?(line|pos|position){_NUMBER}",
    "run": f"{_PLANNED}(run(time|rate)?|(machine|process(ing)?)time|(maschinen|vorgabe|lauf)zeit|bearbeitung(szeit)?)",
    "duration": f"{_PLANNED}((operation|op)?time|duration|dauer|zeit)",
}
_TIMED = {"setup", "time", "run", "duration", "per_piece", "time_left"}
_ANY_QUANTITY = "q(uanti|ty|te|ta|td|nt)|menge|cant|aantal|antal|ilos|mnoz|pcs|pieces|stück|pezzi|piezas"
_MADE = "done|comp|manufactured|confirm|"
_MADE += "produ(ced|zi|ite|cid)|deliv|receiv|made|fait|realis|fabri|termin|gereed|wykon|prodott|gut|klar"
# Parts of headings in more languages. A person confirms these, so they may well be wrong.
_LIKELY = {
    "version": "vers[ij]|wersja|variant|alternat|^alt|revision|^rev(no|nr)?$|groupcounter|plnal"
    "|^(rout(e|ing)|bom|arbeitsplan)(no|nr|id)?$|(order|resource|routing|record)type|auftragsart|valid|gültig|effectiv",
    "plant": "planta?(no|code|id)?$|werks?$|^site|site$|facility|company|usine|stabilimento|zaklad",
    "progress": "stat(us|e$|o$|ut)|^stato|estado|^etat|zustand|^stav|situa|durum|(hold|held)($|r|c|f)|block|sperr"
    "|^lock|delet|lösch|cancel|(closed|done|complete|fertig|erledigt|gereed)$",
    "weight": "prio|^ran[kg]|urgen|dringlich|^weight$",
    "line": "^(order|so)?(line|pos|item|ligne|linea|riga|regel|poz)[a-z]{,6}$|suffix",
    "lot": "lot|losgr|batchsize|weitergabe",
    "done_quantity": f"(?=.*({_ANY_QUANTITY}))(?=.*({_MADE}))|^({_DONE}|confirmed|received|made|yield)$",
    "open_quantity": f"(?=.*({_ANY_QUANTITY}))(?=.*(open|rest|remain|pend|resid|offen))|^balance",
    "base_quantity": "bas(e$|is|e?q)|^per$|processq|mengeneinheit",
    "unit": "unit$|uom|einheit|enhet|format|method",
    "quantity": f"{_ANY_QUANTITY}|^released$|miktar",
    "release": "^(?!actual|ist).*(start|begin|releas|avail|debut|inici|iniz|lanc|material|gstrp)",
    "due": "^(?!actual|ist).*(due(da|dt|on|by)|deliv|liefer|finish|end(e?$|da|ti)|termin|fine?$"
    "|echeance|livr|entreg|conseg|scad|lever|week|kw)",
    "setup": "setup|rüst|regla|prepar|attrezz|omstel|instel|przezbr|tpz|stall|changeover|teardown",
    "per_piece": "cycl|ciclo|takt|unit(air|ari)|jednost|^tj|stuk|styck|pezzo|pieza|piece",
    "time": "time|zeit|dur|temps|tiempo|tempo|tijd|czas|tid|^pt$|stand|teardown",
    "step": f"^{_STEP}{_NUMBER}$|seq|^op|oper|fase|phase|etap|paso|bewerking|volg",
    "machine": "^m(c|ach|asch|acch|aq|asz|ask)|resou?r",
    "stage": f"{_STAGE}|cent|area|locat|post[eo]|puesto|reparto|cell|werkplek|stanow|gniazd|atelier",
    "product": "^(?!.*order$).*produ[ck]t|item|part|arti[ck]|mater|ref|sku|codi|indeks|wyrob",
    "job": "ord|job|auftrag|zlec|zakaz|^(of|op|odp|wo|mo)(no|nr|id)?$",
    "machines": "mach|masch|macch|maq|capac|kapaz|count|anzahl|^max|nombre|aantal",
    "hours_per_day": "(hours|hrs|std|stunden|h)(per|a|pro|je)?(day|tag)",
    "from": "^(de|da|van|desde|z|od)$|from|prev",
    "to": "^(a|vers|naar|hasta|na|do)$|next",
}
_REMARK = re.compile(
    unaccented(
        "((customer|cliente?|kunden?|klant|sales|purchase|po|so|kd)(order|auftrags?|po|ref|rep)?|drawing|zeichnungs?"
        "|planner|planer|disponent|owner|responsible|supplier|vendor|project|projekt|region|country|city|colou?r|farbe"
        f"|row|index|lfd|zip|phone|currency|family|nr|no){_NUMBER}"
        "|.*(name|descr.*|bezeichnung|text|notes?|comments?|remarks?|bemerkung|(price|cost|preis|kosten)(rate)?|satz)"
        "|(last)?(modified|changed|created|updated|geändert|angelegt|erstellt)(date|on|at|by|am|von)?"
    )
)
_BEYOND_THE_MODEL = {
    "waits and outside work": "lead|wait|queue|liege|outside|subcontr|fremd|durchlauf",
    "scrap by the piece": "scrapp?(ed)?(qty|quantity|factor|pct|rate)?$|ausschuss",
    "people and tools for single steps": "operators?$|people|crew|labou?r|personal|tool|werkzeug|skill",
    "overlapping steps": "overlap|sendahead|überlapp",
    "costs": "cost(rate)?$|kosten$",
}
_PATTERNS = [{name: re.compile(unaccented(text)) for name, text in texts.items()} for texts in (_CLEAR, _LIKELY)]


@lru_cache(4096)
def clear_meaning(heading: str) -> str | None:
    rest, unit, per_piece, _ = split_heading(heading)
    key = "".join(rest)
    meaning = next((name for name, pattern in _PATTERNS[0].items() if pattern.fullmatch(key)), None)
    if unit and meaning == "machine":  # as in `Machine hours`
        meaning = "run"
    elif (unit or per_piece) and meaning not in _TIMED:
        meaning = "duration" if re.fullmatch(_PLANNED, key) and not (unit and unit.seconds == DAY) else None
    return "per_piece" if per_piece and meaning else meaning


def likely_meanings(heading: str) -> list[str]:
    """The likeliest first."""
    rest, unit, per_piece, _ = split_heading(heading)
    if beyond_the_model(heading):
        return []
    if unit and unit.seconds == DAY:
        return ["hours_per_day"] * bool(_PATTERNS[1]["hours_per_day"].search(re.sub(r"\W", "", heading.lower())))
    found = [name for name, pattern in _PATTERNS[1].items() if pattern.search("".join(rest))]
    if unit or per_piece:
        found = ["per_piece"] * per_piece + [name for name in found if name in _TIMED] + ["time"]
    return list(dict.fromkeys(filter(None, [clear_meaning(heading), *found])))


def beyond_the_model_in(headings: Iterable[str]) -> str:
    """What a scenario has no way to say, each with its headings; empty if there is nothing."""
    found = sorted((what, heading) for heading in headings if (what := beyond_the_model(heading)))
    return "; ".join(f"{what} ({quoted(pair[1] for pair in pairs)})" for what, pairs in groupby(found, itemgetter(0)))


def is_second_choice(heading: str) -> bool:
    """Beside Order and Material, the columns Sales order and Item are the customer's order and a line of it."""
    return bool(re.match("sales|customer|kunden|(item|id|name|department|abteilung)$", _key(heading)))


def is_remark(heading: str) -> bool:
    """Such as a customer, a description or a price: nothing that a schedule depends on."""
    return bool(_REMARK.fullmatch(_key(heading)))


def names_weeks(heading: str) -> bool:
    return bool(re.search("week|woche|semai?n|settim|(^|liefer)[ck]w|[ck]w$", _key(heading)))


def names_a_unit(heading: str) -> bool:
    return bool(re.search(r"unit|uom|einheit|^(me|ze|un|um)$", _key(heading)))


def beyond_the_model(heading: str) -> str | None:
    """What a column is about, if a scenario has no way to say that."""
    return next((what for what, text in _BEYOND_THE_MODEL.items() if re.search(unaccented(text), _key(heading))), None)


def _key(heading: str) -> str:
    return "".join(split_heading(heading).words)
