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
        lines += _comments(["", "It runs once these questions are answered.", ""])
        for question in draft.questions:
            lines += _comments([*question.lines(), *question.lines_to_paste(), ""])
        lines += _comments(["With the first answer to each, these lines replace those below:"])
        proposed = _from_folder(draft.proposed, folder)
        changed = {key: value for key, value in proposed.items() if value != settings.get(key)}
        lines += _comments([line for key, value in changed.items() for line in _block(key, value).splitlines()])
    lines += ["", *(_block(key, value) for key, value in settings.items() if key not in _ORDER), "", _CALENDAR]
    for key in (key for key in _ORDER if key in settings):
        read = draft.columns.get(key, {}).items()
        clear = {name: heading for name, heading in read if name not in draft.proposed[key].get("columns", ())}
        lines += ["", _block(key, settings[key], draft.questions)]
        lines += ["  " + line for line in _comments([f"Clear from the headings: {as_yaml(clear, True)}"])] * bool(clear)
    return "\n".join(lines) + "\n"


def _block(key: str, value: Any, is_open: object = False) -> str:
    """With a line for each stage or setting. Once nothing is open, no column is undecided."""
    if isinstance(value, list):
        return "\n".join([f"{key}:", *(f"  - {as_yaml(item, flow=True)}" for item in value)])
    if not isinstance(value, dict):
        return as_yaml({key: value})
    items = ({name: item} for name, item in value.items() if is_open or name != "undecided")
    return "\n".join([f"{key}:", *(f"  {as_yaml(item, flow=True)[1:-1]}" for item in items)])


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
