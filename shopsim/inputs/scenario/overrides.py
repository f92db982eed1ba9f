"""Changing values of a scenario by dotted path, as `--set` does."""

from typing import Any

from shopsim.domain.errors import InputError, suggest
from shopsim.inputs.scenario.tree import Map, label


def override(root: Any, path: str, value: Any) -> None:
    """Set a value in place. List items go by name, or by position from 1; None restores a default."""
    origin = f"--set {path}"
    if not all(path.split(".")):
        raise InputError(f"{origin}: a path is names joined by dots, such as stages.lathe.machines")
    node, rest = root, path
    while True:
        key, after = _step(node, rest, origin)
        if not after or (isinstance(node, dict) and node.get(key) is None):
            getattr(node, "lines", {})[key] = origin
            node[key] = Map() if after else value
        if not after:
            if value is None:
                del node[key]
            return
        node, rest = node[key], after


def _step(node: Any, path: str, origin: str) -> tuple[Any, str]:
    """The key that the path begins with, and the rest. Names may contain dots themselves."""
    head, _, rest = path.partition(".")
    keys: dict[str, Any]
    if isinstance(node, dict):
        keys = {key: key for key in node}
    elif isinstance(node, list):
        keys = {name: index for index, item in enumerate(node) if (name := label(item))}
    else:
        raise InputError(f'{origin}: "{head}" cannot be set inside the plain value {node!r}; set that whole')
    if names := [name for name in keys if path == name or path.startswith(name + ".")]:
        name = max(names, key=len)
        return keys[name], path[len(name) + 1 :]
    if isinstance(node, dict):
        return head, rest
    if head.isdecimal() and 1 <= int(head) <= len(node):
        return int(head) - 1, rest
    raise InputError(f'{origin}: there is no item "{head}"; {suggest(head, keys)}')
