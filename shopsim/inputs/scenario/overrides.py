"""Changing values of a scenario by dotted path, as `--set` does."""

import re
from typing import Any

from shopsim.domain.errors import InputError, suggest
from shopsim.inputs.scenario.references import machines_of
from shopsim.inputs.scenario.tree import Map, label

_QUOTED = re.compile(r"""(["'])(.+?)\1(?:\.|$)""")


def override(root: Any, path: str, value: Any) -> None:
    """Set a value in place. List items go by name, or by position from 1; None restores a default."""
    origin = f"--set {path}"
    node, rest = root, path
    while True:
        key, after = _step(node, rest, origin)
        if not after or (isinstance(node, dict) and node.get(key) is None and key != "machines"):
            getattr(node, "lines", {})[key] = origin
            node[key] = Map() if after else value
        if not after:
            if value is None:
                del node[key]
            return
        _write_out(node, key, node is root, after)
        node, rest = node[key], after


def position_in(listed: list[Any], path: str) -> int:
    """From 0, of the item that a path names behind its first key."""
    return int(_step(listed, path.partition(".")[2], f"--set {path}")[0])


def _write_out(node: Any, key: Any, at_top: bool, after: str) -> None:
    """Turn a short form into the long one, so that a setting can go inside it."""
    if at_top and key in ("jobs", "routings", "stages", "setups") and not isinstance(node[key], dict | list):
        node[key] = {"file": node[key]}
    elif key == "machines" and isinstance(node, dict):
        if not isinstance(node.get(key), list):
            node[key] = machines_of(node)
        if "." in after:
            node[key][:] = [
                {"name": item} if _is_meant(item, n, after) else item for n, item in enumerate(node[key], 1)
            ]


def _is_meant(item: Any, position: int, path: str) -> bool:
    starts = (f"{item}.", f'"{item}".', f"'{item}'.", f"{position}.")
    return isinstance(item, str) and path.startswith(starts)


def _step(node: Any, path: str, origin: str) -> tuple[Any, str]:
    """The key that the path begins with, and the rest. Names may contain dots themselves, and may be in quotes."""
    keys: dict[str, Any]
    if isinstance(node, dict):
        keys = {key: key for key in node}
    elif isinstance(node, list):
        keys = {name: index for index, item in enumerate(node) if (name := label(item))}
    else:
        head = path.partition(".")[0]
        raise InputError(f'{origin}: "{head}" cannot be set inside the plain value {node!r}; set that whole')
    head, rest = _split(path, keys)
    if not head or (not rest and path.endswith(".") and path != head):
        example = 'stages.lathe.machines or stages."Final Q.C.".machines'
        raise InputError(f"{origin}: a path is names joined by dots, such as {example}")
    if head in keys or isinstance(node, dict):
        return keys.get(head, head), rest
    if head.isdecimal() and 1 <= int(head) <= len(node):
        return int(head) - 1, rest
    raise InputError(f'{origin}: there is no item "{head}"; {suggest(head, keys)}')


def _split(path: str, names: dict[str, Any]) -> tuple[str, str]:
    """A name that ends in a dot may share it with the path."""
    if known := [name for name in names if path == name or path.startswith(name + ".")]:
        name = max(known, key=len)
        return name, path[len(name) + 1 :]
    if quoted := _QUOTED.match(path):
        return quoted[2], path[quoted.end() :]
    if known := [name for name in names if name.endswith(".") and path.startswith(name)]:
        name = max(known, key=len)
        return name, path[len(name) :]
    head, _, rest = path.partition(".")
    return head, rest
