"""Filling a template into one HTML file that needs no network."""

from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from shopsim.report.styles import STYLES

_TEMPLATES = Environment(loader=PackageLoader("shopsim.report", "assets"), autoescape=True, undefined=StrictUndefined)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}  # and unsorted, as the order of keys counts


def render(template: str, **values: Any) -> str:
    plotly = files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")
    return _TEMPLATES.get_template(template).render(plotly=Markup(plotly), styles=STYLES, **values)


def notebook_summary(title: str, sentences: Sequence[str], *tables: Sequence[Sequence[object]]) -> str:
    """What a result shows in a notebook. The first row of each table has its headings, and may be empty."""
    return _TEMPLATES.get_template("notebook.html").render(title=title, sentences=sentences, tables=tables)
