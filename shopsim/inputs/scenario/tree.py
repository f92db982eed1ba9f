"""YAML and JSON as a tree of text that remembers its lines.

Scalars stay text until the schema says what they are, so `NO`, `01` and `22:00` mean what they say.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from shopsim.domain.errors import InputError
from shopsim.inputs import limits
from shopsim.inputs.text import tidy

Location = tuple[str | int, ...]
Problem = tuple[Location, str]
_NULLS = ("", "~", "null", "Null", "NULL")
_SURROGATE_PAIR = re.compile(r"\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}", re.IGNORECASE)


class Map(dict[str, Any]):
    """A mapping with the line of each key, or the option that set it."""

    def __init__(self) -> None:
        self.lines: dict[str | int, int | str] = {}


class Seq(list[Any]):
    def __init__(self) -> None:
        self.lines: dict[str | int, int | str] = {}


def parse(text: str, source: str) -> tuple[Any, list[str]]:
    """The tree, and messages about duplicate keys. Raises InputError if the text cannot be parsed."""
    if text.lstrip().startswith("{"):  # JSON may split an escape in two, which YAML may not
        text = _SURROGATE_PAIR.sub(lambda pair: json.loads(f'"{pair[0]}"'), text)
    text = re.sub(r"(?m)^[ \t]+$", "", text.replace("\xa0", " "))
    builder = _Builder(yaml.parse(text, yaml.CBaseLoader), source)
    try:
        return builder.document(), builder.duplicates
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        cause = f"{error.problem} {error.context or ''}".strip()
        if re.match(r" *\t", "".join(text.split("\n")[line : line + 1])):
            cause = "a tab indents this line; use spaces"
        raise InputError(f"{source}:{line + 1}: is not valid YAML: {cause}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{source}: is not valid YAML: {str(error).splitlines()[0]}") from None


def as_tree(value: Any, origin: str, depth: int = 0) -> Any:
    """The same tree from Python's values. A DataFrame stays as it is."""
    if isinstance(value, str):
        return tidy(value)
    if value is None or is_data_frame(value):
        return value
    if depth > limits.NESTING:
        raise InputError(f"{origin}: is nested more than {limits.NESTING} levels deep")
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        node = Map()
        node.update((tidy(str(key)), as_tree(item, origin, depth + 1)) for key, item in value.items())
        return node
    if isinstance(value, list | tuple):
        listed = Seq()
        listed.extend(as_tree(item, origin, depth + 1) for item in value)
        return listed
    return str(value).lower() if isinstance(value, bool) else str(value)


def is_data_frame(value: Any) -> bool:
    """Asked without importing pandas, which takes long."""
    return hasattr(value, "iloc") and hasattr(value, "columns")


class _Builder:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.duplicates: list[str] = []
        self._events = events
        self._source = source
        self._anchors: dict[str, Any] = {}
        self._copied = 0

    def document(self) -> Any:
        documents: list[Any] = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, 0)) is not None:
                if documents:
                    raise self._error(event, "a second document begins here; a file holds one scenario")
                documents.append(value)
        return documents[0] if documents else None

    def _value(self, event: Any, depth: int) -> Any:
        if depth > limits.NESTING:
            raise self._error(event, f"is nested more than {limits.NESTING} levels deep")
        value: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"*{event.anchor} refers to no earlier anchor")
            return self._copy(self._anchors[event.anchor], event, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else tidy(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = Seq()
            while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
                value.lines[len(value)] = item.start_mark.line + 1
                value.append(self._value(item, depth + 1))
        else:
            value = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _mapping(self, depth: int) -> Map:
        found, merged = Map(), []
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be plain text")
            key, value = tidy(event.value), self._value(next(self._events), depth + 1)
            if key == "<<" and not event.style:
                merged += value if isinstance(value, list) else [value]
                if not all(isinstance(other, Map) for other in merged):
                    raise self._error(event, "<< can only merge mappings")
            elif key in found:
                self.duplicates.append(str(self._error(event, f"{key} is already set on line {found.lines[key]}")))
            else:
                found[key], found.lines[key] = value, event.start_mark.line + 1  # type: ignore[union-attr]
        for other in merged:
            for key in other:
                if key not in found:
                    found[key], found.lines[key] = other[key], other.lines[key]
        return found

    def _copy(self, value: Any, alias: Any, depth: int) -> Any:
        """Aliases are copied, so that an override changes one place only."""
        self._copied += 1
        if self._copied > limits.ALIASED_VALUES or depth > limits.NESTING:
            most = f"{limits.ALIASED_VALUES:,} values or {limits.NESTING} levels"
            raise self._error(alias, f"aliases expand to more than {most}")
        if not isinstance(value, Map | Seq):
            return value
        copy: Any = type(value)()
        copy.lines = dict(value.lines)
        if isinstance(value, Map):
            copy.update((key, self._copy(value[key], alias, depth + 1)) for key in value)
        else:
            copy.extend(self._copy(item, alias, depth + 1) for item in value)
        return copy

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self._source}:{event.start_mark.line + 1}: {cause}")


def label(item: Any) -> str | None:
    """What a list item is called in a dotted path."""
    name = item.get("name", item.get("id")) if isinstance(item, dict) else None
    return name if isinstance(name, str) else None


def mapping(value: Any) -> dict[str, Any]:
    """Empty for anything else, which validation reports."""
    return value if isinstance(value, dict) else {}


def items(parent: Any, key: str) -> Iterator[tuple[Location, dict[str, Any]]]:
    """The mappings in the list under a key, with their places."""
    listed = mapping(parent).get(key)
    for index, item in enumerate(listed if isinstance(listed, list) else ()):
        yield (key, index), mapping(item)


def written_jobs(root: Any) -> list[tuple[Location, dict[str, Any]]]:
    """The listed jobs and the rush orders."""
    rushed = [((*at, "rush"), mapping(event["rush"])) for at, event in items(root, "events") if "rush" in event]
    return [*items(root, "jobs"), *rushed]


class Written(NamedTuple):
    """A tree and its file, for saying where something stands."""

    root: Any
    path: Path
    with_lines: bool = True

    def place(self, location: Location) -> str:
        return self._place(_locate(self.root, location)[0])

    def describe(self, problems: Iterable[Problem]) -> list[str]:
        """As messages, in the order of the file."""
        described = []
        for location, cause in problems:
            line, dotted = _locate(self.root, location)
            number = line if isinstance(line, int) and self.with_lines else 0
            described.append((number, f"{self._place(line)}: {dotted} {cause}"))
        return [message for _, message in sorted(dict.fromkeys(described), key=lambda item: item[0])]

    def _place(self, line: int | str | None) -> str:
        return line if isinstance(line, str) else f"{self.path}:{line}" if line and self.with_lines else str(self.path)


def _locate(root: Any, location: Location) -> tuple[int | str | None, str]:
    """The line (or option) and the dotted path of a place in the tree, as far as it exists."""
    node, line, path = root, None, []
    for part in location:
        found = part in node if isinstance(node, dict) else isinstance(node, list) and isinstance(part, int)
        if found:
            line = getattr(node, "lines", {}).get(part, line) if not isinstance(line, str) else line
        node = node[part] if found else None
        path.append(label(node) or str(part + 1) if isinstance(part, int) else part)
    return line, ".".join(path)
