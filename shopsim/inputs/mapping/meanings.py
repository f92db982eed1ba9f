"""Questions about the columns of one table, each with a proposal from its heading and its contents."""

import re
from collections.abc import Sequence
from itertools import pairwise

from shopsim.inputs.mapping.survey import is_key, link
from shopsim.inputs.tables.cells import as_text, is_amount, is_date
from shopsim.inputs.tables.columns import Column
from shopsim.inputs.tables.headings import beyond_the_model, clear_meaning, is_remark, likely_meanings
from shopsim.inputs.tables.layout import FIELDS, fits
from shopsim.inputs.tables.questions import Answer, Question, Settings
from shopsim.inputs.tables.table import Table
from shopsim.inputs.tables.unread import IGNORE, LABELS, about_column, is_possible, likely
from shopsim.inputs.units import split_heading

NONE = "none of these"
_HINTS = {"time": {"time", "per_piece", "run", "duration"}, "stage": {"stage", "machine"}, "name": {"stage", "machine"}}
_KIND_OF_TIME = re.compile(r"(?i)([\s_]+(setup|run|time|rüsten|rüstzeit))*\s*([(\[].*)?$")
_NO_WORK = re.compile(
    "(?i)temp(erat|$)|°|weight|gewicht|kg|length|width|size|total|sum|pre[cz]|prix|(no|nr|id|code|flag)$"
)


def which_column(table: Table, name: str, linked: Column | None) -> Question:
    """For what the table cannot be read without. `linked` is the column whose values another table has for it."""

    def evidence(column: Column) -> tuple[bool, ...]:
        meanings, wanted = likely_meanings(column.title), _HINTS.get(name, {name})
        is_linked = linked is not None and (column.file, column.title) == (linked.file, linked.title)
        is_other = bool(meanings or is_remark(column.title) or beyond_the_model(column.title))
        by_contents = {
            "job": (is_key(column) or table.layout.by_steps) and "quantity" not in meanings,
            "stage": not (column.has(is_amount) or _is_the_orders(table, column)),
            "time": not ("setup" in meanings or _counts_steps(table, column) or _is_the_orders(table, column)),
        }
        is_first, is_named = not wanted.isdisjoint(meanings[:1]), not wanted.isdisjoint(meanings)
        return is_linked, is_named and by_contents.get(name, True), is_first, by_contents.get(name, True), not is_other

    ranked = sorted((column for column in table.layout.free if fits(name, column)), key=evidence, reverse=True)
    answers = {
        f'"{column.heading}"' + (f", as {LABELS[ours]}" if name == "time" else ""): {"columns": {ours: column.heading}}
        for column in ranked
        for ours in _as_one_of_ours(table, column, name)
    }
    answers[NONE] = {}
    text = f"Which column holds {'the time' if name == 'time' else LABELS[name]}?"
    return table.question(f"columns.{name}", text, ranked, answers)


def _is_the_orders(table: Table, column: Column) -> bool:
    """Whether it is the same in all steps of each order or product, as a quantity is."""
    owner = table.fields.get(table.owner)
    return owner is not None and len(owner.filled) < table.size and column.is_constant_within(owner)


def _as_one_of_ours(table: Table, column: Column, name: str) -> list[str]:
    meanings, unit = likely_meanings(column.title), split_heading(column.title).unit
    if name != "time" or table.kind == "setups":
        return ["machine" if name == "stage" and meanings[:1] == ["machine"] else name]
    is_run = "run" in meanings and table.layout.has_quantities and not (unit and unit.seconds > 60)
    by_the_piece = is_run or "per_piece" in meanings or "base_quantity" in table.fields or table.kind == "routings"
    return ["per_piece", "time"] if by_the_piece else ["time", "per_piece"]


def any_meaning(table: Table, column: Column) -> Question:
    """With an answer for everything that its cells allow."""
    names = [name for name in (*FIELDS[table.kind], "line", "version") if is_possible(table, column, name)]
    question = about_column(table, column, [IGNORE, *names])
    as_stage = _as_stages([column]) if is_wide(table) and column.has(is_amount) else []
    return question._replace(id=f"{question.id}.any", answers=[*question.answers, *as_stage])


def first_proposal(table: Table, undecided: Sequence[Column]) -> Question | None:
    """About the first column whose heading suggests a meaning, or else whose contents do."""
    for propose in (likely, _by_contents):
        for column in undecided:
            if names := propose(table, column):
                return about_column(table, column, names)
    return None


def _by_contents(table: Table, column: Column) -> list[str]:
    if likely_meanings(column.title) or beyond_the_model(column.title):
        return []
    is_whole = column.has_only(lambda cell: as_text(cell).isdecimal())
    signs = {
        "step": _counts_steps(table, column),
        "line": is_whole and not table.layout.by_steps,
        "due": column.has_only(is_date),
        "quantity": is_whole and (table.around.has_routings or "per_piece" in table.fields),
        "machines": is_whole,
    }
    return [name for name, sign in signs.items() if sign and is_possible(table, column, name)]


def _counts_steps(table: Table, column: Column) -> bool:
    """Whether it has whole numbers that rise within each job or product."""
    if table.owner not in table.fields or not all(text.isdecimal() and len(text) < 9 for text in set(column.keys)):
        return False
    rows = pairwise(zip(table.fields[table.owner].cells, map(int, column.keys), strict=True))
    changes = [later - number for (owner, number), (other, later) in rows if owner == other]
    return bool(changes) and min(changes) >= 0 < max(changes)


def may_choose_rows(table: Table, column: Column) -> bool:
    """Whether words that a reader would pass over sort the rows into a few kinds, as states and types do."""
    place = table.fields.get("stage") or table.fields.get("machine")
    tells_the_work = table.layout.by_steps and place is not None and column.is_constant_within(place)
    return column.sorts_rows and not (tells_the_work or clear_meaning(column.title))


def which_version(orders: Table, routings: Table) -> Question | None:
    """If each order seems to name one of its product's routings."""
    if not ("product" in orders.fields and (product := routings.fields.get("product"))):
        return None
    versions = [
        c for c in routings.layout.free if "version" in likely(routings, c) and not c.is_constant_within(product)
    ]
    if not (found := link(orders.layout.free, versions)):
        return None
    pairs = ((orders, found.one), (routings, found.other))
    settings: Settings = {
        table.kind: {"columns": {"product": [table.fields["product"].heading, c.heading]}} for table, c in pairs
    }
    answers = [Answer("yes", settings), Answer("no", {})]
    text = f'Does column "{found.one.heading}" name the routing of each order?'
    return orders.question("version", text, [found.one, found.other], {})._replace(answers=answers)


def is_wide(table: Table) -> bool:
    """Whether an order book without routings seems to have a column for each work centre."""
    if table.kind != "jobs" or table.around.has_routings or "job" not in table.fields:
        return False
    hints = {name for c in table.layout.free if not c.has(is_amount) for name in likely_meanings(c.title)}
    return bool(table.layout.places) or (is_key(table.fields["job"]) and not {*hints, *table.fields} & _HINTS["stage"])


def which_work_centres(table: Table) -> Question | None:
    """Of a wide book."""

    def may_be_work(column: Column) -> bool:
        is_other = {"quantity", "weight", "due", "release", "progress", "lot"} & {*likely_meanings(column.title)[:1]}
        tests = clear_meaning, is_remark, beyond_the_model, _NO_WORK.search
        is_flag = column.has_only(lambda cell: as_text(cell) in ("0", "1")) and table.size > 2
        return column.has_only(is_amount) and not (is_other or is_flag or any(test(column.title) for test in tests))

    if not (columns := [column for column in table.layout.free if column.title and may_be_work(column)]):
        return None
    question = table.question(f"work_centres.{len(columns)}", "What are the numbers in these columns?", columns, {})
    return question._replace(answers=_as_stages(columns))


def _as_stages(columns: Sequence[Column]) -> list[Answer]:
    """G1 and G2 beside other columns are more likely the machines of one stage; S1 and S2 alone, two stages."""
    names: dict[str, list[str]] = {}
    for column in columns:
        names.setdefault(_KIND_OF_TIME.sub("", column.title) or column.title, []).append(column.heading)
    groups = {key: [name for name in names if stem(name) == key] for key in map(stem, names)}
    label = "times at work centres of these names, which orders pass from left to right"
    answers = [Answer(label, {"stages": [{"name": name} for name in names], "jobs": {"columns": names}})]
    if alike := [", ".join(group) for key, group in groups.items() if group[1:] and key not in group]:
        stages = [
            {"name": key, "machines": group} if group[1:] else {"name": group[0]} for key, group in groups.items()
        ]
        label = f"times at work centres, where these are alternative machines: {'; '.join(alike)}"
        answers.insert(len(groups) == 1, Answer(label, {"stages": stages, "jobs": {"columns": names}}))
    return answers


def stem(name: str) -> str:
    """What L1 and L2, or RF1-1 and RF1-2, have in common."""
    return re.sub(r"[\s_.#-]*\d+$", "", name) or name
