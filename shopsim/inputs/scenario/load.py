"""Loading a scenario: parse, override, validate, and report every problem at once."""

import json
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from shopsim.domain.errors import InputError, InputWarning
from shopsim.domain.scenario import ListedJob, Scenario
from shopsim.inputs import limits
from shopsim.inputs.benchmark import looks_like_benchmark, read_benchmark
from shopsim.inputs.scenario import schema, tree, wording
from shopsim.inputs.scenario.build import build_scenario
from shopsim.inputs.scenario.fields import Context
from shopsim.inputs.scenario.overrides import override
from shopsim.inputs.scenario.references import References
from shopsim.inputs.scenario.stages import second_descriptions
from shopsim.inputs.tables.order_book import read_order_book
from shopsim.inputs.text import decode, read_bytes

Source = str | PathLike[str] | Mapping[str, Any]


def load_scenario(source: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file, a benchmark file, or a mapping with the keys of a scenario file.

    `overrides` maps dotted paths, such as `stages.lathe.machines`, to new values.
    Raises InputError with one line per problem.
    """
    if isinstance(source, Mapping):
        path, (root, messages) = Path("scenario"), (_as_tree(source, "scenario"), list[str]())
    else:
        path = Path(source)
        root, messages = read_tree(path)
    if not isinstance(root, dict):
        raise InputError(f"{path}: is neither a scenario, which lists stages, nor a benchmark file")
    for dotted, value in (overrides or {}).items():
        override(root, dotted, _as_tree(value, f"--set {dotted}"))

    with_lines = not isinstance(source, Mapping)
    context, problems = _context(root), list[tree.Problem]()
    spec = None
    try:
        spec = schema.ScenarioSpec.model_validate(root, context=context)
    except ValidationError as error:
        problems += wording.problems(error, root, context)
    references = References(root)
    booked: list[ListedJob] | None = None
    book_messages: list[str] = []
    try:
        booked = _order_book(root.get("jobs"), path.parent, references, context)
    except InputError as error:
        book_messages = str(error).splitlines()
    ids = None if booked is None else [job.id for job in booked]
    problems += references.problems(ids, {job.product for job in booked or () if job.product})

    if spec and not problems and not book_messages:
        scenario = build_scenario(spec, path.stem, booked or ())
        conflicts, doubts = second_descriptions(spec)
        problems += [*conflicts, *_dead_calendars(scenario)]
        if not problems and not messages:
            for message in describe(doubts, root, path, with_lines):
                warnings.warn(InputWarning(message), stacklevel=2)
            return replace(scenario, source=root)
    messages += [*describe(problems, root, path, with_lines), *book_messages]
    if (more := len(messages) - limits.LISTED_PROBLEMS) > 1:
        messages[limits.LISTED_PROBLEMS :] = [f"{path}: and {more:,} more problems"]
    raise InputError("\n".join(messages))


def read_tree(path: Path) -> tuple[Any, list[str]]:
    if path.suffix.lower() in (".csv", ".xlsx"):
        raise InputError(f"{path}: is an order book; name it in a scenario, as in jobs: {path.name}")
    text = decode(read_bytes(path), path)
    if looks_like_benchmark(text):
        return read_benchmark(text, str(path)), []
    return tree.parse(text, str(path))


def _as_tree(value: Any, origin: str) -> Any:
    def plain(item: Any) -> Any:
        if hasattr(item, "tolist"):
            return item.tolist()
        return dict(item) if isinstance(item, Mapping) else str(item)

    return tree.parse(json.dumps(value, default=plain, ensure_ascii=False), origin)[0]


def _context(root: dict[str, Any]) -> Context:
    """From as much of the header as is valid; the full validation reports the rest."""
    given = {key: root[key] for key in schema.Header.model_fields if key in root}
    try:
        header = schema.Header.model_validate(given)
    except ValidationError as error:
        wrong = {details["loc"][0] for details in error.errors()}
        usable = {key: value for key, value in given.items() if key not in wrong}
        header = schema.Header.model_validate(usable | ({"start": "2001-01-01"} if "start" in wrong else {}))
    return Context(header.scale, header.date_order)


def _order_book(jobs: Any, folder: Path, references: References, context: Context) -> list[ListedJob] | None:
    """The jobs of the order book, if one is named; None if its settings are wrong."""
    if not isinstance(jobs, str | dict):
        return []
    try:
        book = schema.BookSpec.model_validate({"file": jobs} if isinstance(jobs, str) else jobs)
    except ValidationError:
        return None
    path = folder / book.file.replace("\\", "/")
    return read_order_book(path, book, references.stages, references.products, context)


def _dead_calendars(scenario: Scenario) -> Iterator[tree.Problem]:
    for index, stage in enumerate(scenario.shop.stages):
        for calendar, name in {m.calendar: m.name for m in stage.machines if m.calendar}.items():
            try:
                next(calendar.closures(scenario.shop.scale), None)
            except InputError as error:
                yield ("stages", index), f"has a machine, {name}, whose {error}"


def describe(problems: list[tree.Problem], root: Any, path: Path, with_lines: bool) -> list[str]:
    described = []
    for location, cause in problems:
        line, dotted = tree.locate(root, location)
        number = line if isinstance(line, int) and with_lines else 0
        place = line if isinstance(line, str) else f"{path}:{number}" if number else path
        described.append((number, f"{place}: {dotted} {cause}"))
    return [message for _, message in sorted(dict.fromkeys(described), key=lambda item: item[0])]
