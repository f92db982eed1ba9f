"""A draft as the text of a scenario file, with its open questions as comments."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from shopsim.inputs.mapping.proposer import Draft
from shopsim.inputs.tables.questions import as_yaml

_ORDER = ("stages", "setups", "routings", "jobs")
_CALENDAR = """\
# The shop works day and night, unless it has a calendar such as this:
# calendar: {shifts: [{days: mon-fri, from: 06:00, to: 22:00}]}"""


def draft_text(draft: Draft, folder: Path) -> str:
    """For a file in that folder."""
    settings = _from_folder(draft.settings, folder)
    lines = ["# Written by shopsim init. `start` is when the export was made, and 1 machine is where it names none."]
    if draft.questions:
        lines += _comments(["", "It runs once these questions are answered, by adding a line of each below.", ""])
        for question in draft.questions:
            lines += _comments([*question.lines(), *question.lines_to_paste(), ""])
    lines += [as_yaml({key: value for key, value in settings.items() if key not in _ORDER}), "", _CALENDAR]
    if "stages" not in settings and draft.scenario:
        lines += ["", *_comments(["With the first answer to each question, the stages are:"])]
        lines += _comments(_block("stages", draft.proposed["stages"]).splitlines())
    for key in (key for key in _ORDER if key in settings):
        read = draft.columns.get(key, {}).items()
        clear = {name: heading for name, heading in read if name not in draft.proposed[key].get("columns", ())}
        lines += ["", _block(key, settings[key])]
        lines += ["  " + line for line in _comments([f"Clear from the headings: {as_yaml(clear, True)}"])] * bool(clear)
    return "\n".join(lines) + "\n"


def _block(key: str, value: Any) -> str:
    """With a line for each stage or setting."""
    if isinstance(value, list):
        return "\n".join([f"{key}:", *(f"  - {as_yaml(item, flow=True)}" for item in value)])
    return "\n".join([f"{key}:", *(f"  {as_yaml({name: item}, flow=True)[1:-1]}" for name, item in value.items())])


def _comments(lines: list[str]) -> Iterator[str]:
    """Users' text may have any characters, but a comment may not."""
    return (f"# {''.join(filter(str.isprintable, line))}".rstrip() for line in lines)


def _from_folder(value: Any, folder: Path) -> Any:
    """With the paths of the tables as a file in that folder has them."""
    if isinstance(value, list):
        return [_from_folder(item, folder) for item in value]
    if not isinstance(value, dict):
        return value
    moved = {key: _from_folder(item, folder) if key in (*_ORDER, "join") else item for key, item in value.items()}
    if "file" in value and Path(value["file"]).absolute().drive == folder.absolute().drive:
        moved["file"] = Path(os.path.relpath(value["file"], folder)).as_posix()
    return moved
