"""Reading the files of a result folder. Whatever is damaged raises InputError with its place."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from shopsim.domain.errors import InputError
from shopsim.domain.timescale import Unit
from shopsim.inputs.doubts import announce
from shopsim.storage.layout import FOLDER_FORMAT, PRESENTATIONS, SUMMARY, Kind
from shopsim.storage.manifest import Manifest, read_manifest
from shopsim.storage.migrations import REVISION, revision_of

_T = TypeVar("_T")
_Figures = dict[str, float | None]
_Records = list[dict[str, Any]]
# By kind, the keys that a summary of any revision has and that opening it relies on, with their types.
_KEYS: dict[Kind, dict[str, Any]] = {
    "run": {
        **dict.fromkeys(("policy", "link", "trace_hash"), str),
        **dict.fromkeys(("kpis", "solver", "timing"), _Figures),
        "seed": int | None,
        "finished": bool,
    },
    "solve": {
        **dict.fromkeys(("flow", "method", "minimised", "status"), str),
        **dict.fromkeys(("objective", "lower_bound", "gap", "seconds"), float),
    },
    "study": {
        **dict.fromkeys(("results", "differences", "machines", "orders", "timing", "failures"), _Records),
        "verdict": list[str],
        "replications": int,
    },
    "promise": {
        **dict.fromkeys(("order", "policy"), str),
        "completion": _Figures,
        "on_time": float | None,
        "delayed": _Records,
        "replications": int,
    },
}


def read_summary(folder: Path) -> dict[str, Any]:
    """That of a whole result. Each file that is no longer as shopsim wrote it is announced."""
    path, manifest = folder / SUMMARY, read_manifest(folder)
    if manifest.writing:
        raise InputError(f"{folder}: holds no whole result, as a command has not finished writing it; run that again")
    summary = read_json(path)
    if not isinstance(summary, dict) or summary.get("kind") not in list(_KEYS):
        raise InputError(f"{path}: is not the summary of a result of shopsim")
    if summary.get("format") != FOLDER_FORMAT:
        raise InputError(f"{path}: has format {summary.get('format')}; this version reads {FOLDER_FORMAT}")
    types = {"revision": int, "scenario": str, "time_unit": Unit, "warnings": list[str], "mistakes": _Records}
    filled = {"warnings": [], "mistakes": [], **summary, "revision": revision_of(summary)}
    _check_types(path, filled, types | _KEYS[summary["kind"]])
    if revision_of(summary) > REVISION:
        raise InputError(f"{folder}: has revision {revision_of(summary)}, so it needs a later version of shopsim")
    announce(list(_changes(folder, manifest)))
    return summary


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes(), parse_float=_finite, parse_constant=_finite)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is damaged: {error}") from None


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text} is not a finite number")
    return number


def read_lines(path: Path, read: Callable[[Any], _T]) -> list[_T]:
    """What `read` makes of each line of JSON."""
    items: list[_T] = []
    try:
        with path.open("rb") as file:
            for line in file:
                items.append(read(json.loads(line)))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
        raise InputError(f"{path}:{len(items) + 1}: is damaged: {error!r}") from None
    return items


def _check_types(path: Path, summary: Mapping[str, Any], types: Mapping[str, Any]) -> None:
    for key, wanted in types.items():
        if key not in summary:
            raise InputError(f"{path}: is damaged: {key} is missing")
        try:
            TypeAdapter(wanted).validate_python(summary[key], strict=True)
        except ValidationError as error:
            raise InputError(f"{path}: is damaged: {key}: {error.errors()[0]['msg']}") from None


def _changes(folder: Path, manifest: Manifest) -> Iterator[str]:
    for path in (folder / name for name in (*manifest.digests, *manifest.missing) if name not in PRESENTATIONS):
        if not manifest.vouches_for(path):
            yield f"{path}: has been changed since shopsim wrote it" if path.exists() else f"{path}: is missing"
