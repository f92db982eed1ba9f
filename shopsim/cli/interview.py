"""shopsim init --from: asking the proposer's questions, writing its draft, and showing what was read."""

import shlex
import sys
from collections.abc import Sequence
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

import typer

from shopsim.cli import console
from shopsim.domain.errors import InputError
from shopsim.inputs.capacity.preview import Preview, preview
from shopsim.inputs.dates import read_date
from shopsim.inputs.doubts import announce
from shopsim.inputs.mapping.draft_file import draft_text
from shopsim.inputs.mapping.proposer import Draft, propose
from shopsim.inputs.mapping.survey import Source, read_sources
from shopsim.inputs.scenario.examples import write_new
from shopsim.inputs.tables.questions import Question
from shopsim.report.words import counted, number


def from_tables(paths: Sequence[Path], target: Path, start: str | None, as_json: bool) -> None:
    began, sources = _start(start), read_sources(paths)
    if _has_a_terminal() and not as_json:
        if target.exists():  # said before the questions, as the answers would be lost
            raise InputError(f"{target}: exists already; move it away, or name another file with --out")
        draft = _interview(sources, began)
    else:
        draft = propose(sources, {}, began)
    if draft.settings.keys().isdisjoint(("jobs", "routings")):
        raise InputError(draft.error)
    write_new({target: draft_text(draft, target.parent).encode()})
    if draft.error and not draft.questions:
        raise InputError(f"Wrote {target}, but it does not run yet:\n{draft.error}")
    figures = preview(draft.scenario) if draft.scenario and not draft.questions else None
    warnings = draft.scenario.warnings if draft.scenario and figures else ()
    announce(warnings)
    if as_json:
        questions = [_record(question) for question in draft.questions]
        found = {"questions": questions, "beyond_the_model": draft.beyond_the_model, "warnings": list(warnings)}
        console.print_json({"scenario": str(target), "preview": _record(figures), **found})
    elif figures:
        _show(figures, draft, began)
        console.say(f"\nWrote {target}. Add the machines and shifts that it lacks.")
        console.say(f"Next: shopsim check {shlex.quote(str(target))}")
    else:
        for question in draft.questions:
            console.say("\n".join([*question.lines(), *question.lines_to_paste(), ""]))
        if draft.error:
            console.note(f"With the first answer to each, this would still be wrong:\n{draft.error}", "yellow")
        console.say(
            f"Wrote {target}, with {counted(len(draft.questions), 'open question')}. It runs once they are answered:"
        )
        console.say("add the lines of your answers to it, or delete it and run this command in a terminal, which asks.")


def _has_a_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty()


def _start(text: str | None) -> datetime:
    try:
        return datetime.combine(date.today(), time()) if text is None else read_date(text, None)
    except ValueError:
        raise InputError(f'--start must be a date such as 2026-03-02 or "2026-03-02 06:00", not "{text}"') from None


def _interview(sources: Sequence[Source], start: datetime) -> Draft:
    """The later questions of a draft hold only as long as its proposals are taken."""
    answers: dict[str, str] = {}
    while (draft := propose(sources, answers, start)).questions:
        for question in draft.questions:
            choice = _ask(question, len(answers) + 1)
            answers[question.id] = question.answers[choice].label
            if choice:
                break
    return draft


def _ask(question: Question, count: int) -> int:
    """The index of the answer."""
    console.say(f"\nQuestion {count}. " + "\n".join(question.lines()))
    for position, answer in enumerate(question.answers, 1):
        console.say(f"  {position}) {answer.label}")
    while not 1 <= (choice := typer.prompt("Your answer", default=1, type=int)) <= len(question.answers):
        console.say(f"Type a number from 1 to {len(question.answers)}, or Ctrl-C to stop.")
    return int(choice) - 1


def _show(figures: Preview, draft: Draft, start: datetime) -> None:
    others = {"on hold": figures.on_hold, "finished": figures.finished}
    rest = "".join(f", {count:,} {state}" for state, count in others.items() if count)
    console.say(
        f"\nHold this against the floor. On {start:%a %d %b %Y}: {counted(figures.orders, 'order')} to plan{rest}."
    )
    if figures.overdue:
        console.say(f"Already overdue: {figures.overdue:,}. For an older export, give its day with --start.")
    rows = [
        (stage, machines, f"{count:,}", number(hours)) for stage, machines, count, hours in figures.centres if count
    ]
    if rows:
        console.table(rows, ("Work centre", "Machines", "Operations", "Hours"))
        console.say(f"\nOrder {figures.order}" + (f", quantity {figures.quantity:,.12g}:" if figures.quantity else ":"))
        route = [(operation, stage, number(hours), number(60 * hours)) for operation, stage, hours in figures.route]
        console.table(route, ("Operation", "Work centre", "Hours", "Minutes"), text_columns=2)
    if draft.beyond_the_model:
        console.say(f"\nNot in the plan, as shopsim cannot yet model it: {draft.beyond_the_model}.")


def _record(value: Any) -> Any:
    """Named tuples as JSON objects."""
    if hasattr(value, "_asdict"):
        return {key: _record(item) for key, item in value._asdict().items()}
    return [_record(item) for item in value] if isinstance(value, list) else value
