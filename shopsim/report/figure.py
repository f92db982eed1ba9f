"""A Gantt chart as a Plotly figure, for notebooks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from html import escape
from typing import Any

from plotly.graph_objects import Bar, Figure, Scatter

from shopsim.domain.errors import InputError
from shopsim.domain.shop import Shop
from shopsim.journal.history import History
from shopsim.report.colourings import ColourBy
from shopsim.report.gantt import gantt_data
from shopsim.report.styles import BAR_WIDTH, BARS, MARKS

_EPOCH = datetime(1970, 1, 1)
_MOST_LABELS = 600  # more would slow the chart down, and be too small to read


def gantt_figure(shop: Shop, history: History, colour: ColourBy | None) -> Figure:
    data = gantt_data(shop, history)
    chosen = [colouring for colouring in data["colourings"] if colour in (None, colouring["name"])]
    if not chosen:
        raise InputError(f'colour must be lateness, product or order, not "{colour}"')
    chart, rows = _Chart(data, chosen[0]), len(data["machines"])
    layout = {
        "template": "plotly_white",
        "barmode": "overlay",
        "uniformtext": {"minsize": 9, "mode": "hide"},
        "height": 190 + 28 * rows,
        "margin": {"l": 10, "r": 10, "t": 70, "b": 10},
        "legend": {"orientation": "h", "y": 1, "yanchor": "bottom"},
        "xaxis": {
            "type": "date" if data["dated"] else "linear",
            "range": [chart.position(x) for x in data["span"]],
            "title": data["unit"],
        },
        "yaxis": {
            "tickvals": list(range(rows)),
            "ticktext": [_plain(name) for name in data["machines"]],
            "range": [rows - 0.5, -0.6],
            "showgrid": False,
            "zeroline": False,
        },
    }
    return Figure([*chart.bars(), *chart.labels(), *chart.due_dates()], layout)


class _Chart:
    """The traces for what `gantt_data` returns. There is one for each colour, so the legend is the key."""

    def __init__(self, data: Mapping[str, Any], colouring: Mapping[str, Any]) -> None:
        self._data = data
        self._colouring = colouring

    def position(self, x: float) -> float | datetime:
        return _EPOCH + timedelta(milliseconds=x) if self._data["dated"] else x

    def bars(self) -> Iterator[Bar]:
        for kind, style in BARS.items():
            bars = self._data["bars"][kind]
            if "colour" not in style:
                yield from self._in_the_colours_of_their_jobs(style, bars)
            elif bars:
                yield self._trace(style, bars)

    def labels(self) -> Iterator[Bar]:
        """On unseen bars of their own, each over the widest part of an operation that no stop covers."""
        bars = self._data["bars"]
        work = [bar for bar in (*bars["work"], *bars["rework"]) if not bar[5:]]
        if not 0 < len(work) <= _MOST_LABELS:
            return
        stops = defaultdict(list)
        for row, start, end, *_ in sorted((*bars["closed"], *bars["down"], *bars["crew"])):
            stops[row].append((start, end))
        gaps = [_widest_gap(start, end, stops[row]) for row, start, end, *_ in work]
        yield Bar(
            name="Labels",
            showlegend=False,
            hoverinfo="skip",
            orientation="h",
            y=[bar[0] for bar in work],
            base=[self.position(start) for start, _ in gaps],
            x=[end - start for start, end in gaps],
            marker={"color": "rgba(0,0,0,0)", "line": {"width": 0}},
            text=[_plain(self._data["jobs"][bar[3]]["id"]) for bar in work],
            textposition="inside",
            insidetextanchor="middle",
            textangle=0,
            textfont={"color": "#fff", "size": 10},
        )

    def due_dates(self) -> Iterator[Scatter]:
        jobs = self._data["jobs"]
        for kind in ("met", "missed"):
            if marks := [mark for mark in self._data["dues"] if ("late" in jobs[mark[2]]) == (kind == "missed")]:
                yield Scatter(
                    name=MARKS[kind]["name"],
                    mode="markers",
                    x=[self.position(due) for _, due, _ in marks],
                    y=[row - BAR_WIDTH / 2 for row, _, _ in marks],
                    hovertext=[self._about(job) for _, _, job in marks],
                    hoverinfo="text",
                    marker={"symbol": MARKS[kind]["symbol"], "color": MARKS[kind]["colour"], "size": 9},
                )

    def _in_the_colours_of_their_jobs(self, style: Mapping[str, Any], bars: Sequence[Any]) -> Iterator[Bar]:
        by_entry = defaultdict(list)
        for bar in bars:
            by_entry[self._colouring["entries"][bar[3]]].append(bar)
        for entry, own in sorted(by_entry.items()):
            label, colour = self._colouring["key"][entry]
            name = _plain(label) + ", rework" * ("pattern" in style) if label else style["name"]
            trace = self._trace({**style, "name": name, "colour": colour}, own)
            yield trace.update(showlegend=bool(label), marker_line={"color": "#fff", "width": 0.5})

    def _trace(self, style: Mapping[str, Any], bars: Sequence[Any]) -> Bar:
        trace = Bar(
            name=style["name"],
            orientation="h",
            y=[bar[0] for bar in bars],
            base=[self.position(bar[1]) for bar in bars],
            x=[bar[2] - bar[1] for bar in bars],
            width=style.get("width", BAR_WIDTH),
            offset=style.get("offset"),
            opacity=style.get("opacity"),
            hovertext=[self._about(bar[3]) if bar[3] >= 0 else style["name"] for bar in bars],
            hoverinfo="text",
            marker={
                "color": style["colour"],
                "pattern": {"shape": style.get("pattern", ""), "fillmode": "overlay", "fgcolor": "#fff"},
                "line": {"color": style.get("outline"), "width": 0.8 * ("outline" in style)},
            },
        )
        if any(bar[5:] for bar in bars):  # the jobs of a batch share its row, each in its own strip
            strips = [(bar[5], bar[7]) if bar[5:] else (0, 1) for bar in bars]
            trace.width = [BAR_WIDTH / room for _, room in strips]
            trace.offset = [BAR_WIDTH * (0.5 - (place + 1) / room) for place, room in strips]
        return trace

    def _about(self, number: int) -> str:
        job = self._data["jobs"][number]
        lines = [f"<b>{_plain(job['id'])}</b> {_plain(job.get('product', ''))}"]
        lines += [f"{word} {job[key]}" for key, word in (("due", "due"), ("late", "late by")) if key in job]
        return "<br>".join(lines)


def _widest_gap(start: float, end: float, stops: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """The stops are sorted."""
    gaps = [(start, start)]
    for since, until in (*stops, (end, end)):
        gaps.append((start, min(since, end)))
        start = max(start, until)
    return max(gaps, key=lambda gap: gap[1] - gap[0])


def _plain(text: str) -> str:
    """Plotly reads tags and entities in every label."""
    return escape(text, quote=False)
