"""The example scenarios that ship with the package."""

from collections.abc import Mapping
from pathlib import Path

import yaml

from shopsim.domain.errors import InputError, suggest

_PACKAGE = Path(__file__).parents[2]
# A wheel carries the checkout's scenarios/ inside the package.
_FOLDER = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "scenarios"


def examples() -> dict[str, str]:
    """Each example's name, and the comment on its first line."""
    paths = sorted(_FOLDER.glob("*.yaml"))
    return {path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ") for path in paths}


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy a scenario, and its tables if it has any."""
    name = name.removesuffix(".yaml")
    if name not in examples():
        raise InputError(f'there is no example "{name}"; {suggest(name, examples())}')
    sources = [_FOLDER / f"{name}.yaml", *_FOLDER.glob(f"{name}.csv"), *sorted(_FOLDER.glob(f"{name}-*.csv"))]
    copies = {folder / source.name: source.read_bytes() for source in sources}
    write_new(copies)
    return list(copies)


def is_endless(example: Path) -> bool:
    """Such a one can only be served."""
    return bool(yaml.safe_load(example.read_bytes()).get("endless"))


def write_new(files: Mapping[Path, bytes]) -> None:
    """Never replaces a file that differs."""
    try:
        for target, content in files.items():
            if target.exists() and target.read_bytes() != content:
                raise InputError(f"{target}: exists already; move it away, or use another folder")
        for target, content in files.items():
            target.write_bytes(content)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written: {error.strerror}") from None
