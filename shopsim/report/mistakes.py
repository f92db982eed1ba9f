"""The mistakes of a served plant's clients, in words."""

from collections.abc import Mapping
from typing import Any

from shopsim.domain.timescale import Unit


def mistake_line(mistake: Mapping[str, Any], unit: Unit) -> str:
    """`mistake at minute 12 by "MES" (session 1): Write on ns=2;s=Plant/Time: BadNotWritable: only the values...`."""
    when = f"at {unit} {mistake['time']}"
    if mistake["count"] > 1:
        when = f"made {mistake['count']:,} times since {unit} {mistake['time']}"
    sender = f" by {_sender(mistake)}" if _sender(mistake) else ""
    return f"mistake {when}{sender}: {_request(mistake)}: {mistake['status']}: {mistake['cause']}"


def mistake_rows(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Their number as a row of a table; none for a run in which nobody looked for them."""
    if "mistakes" not in summary:
        return []
    return [("Mistakes of clients", f"{sum(mistake['count'] for mistake in summary['mistakes']):,}")]


def mistake_table(summary: Mapping[str, Any]) -> list[tuple[str, ...]]:
    """Rows of the first time, the count, the sender, the request, the status and the cause."""
    return [
        (str(entry["time"]), f"{entry['count']:,}", _sender(entry), _request(entry), entry["status"], entry["cause"])
        for entry in summary.get("mistakes", ())
    ]


def _sender(mistake: Mapping[str, Any]) -> str:
    name = f'"{mistake["client"]}"' if mistake["client"] else "a client"
    if known := ", ".join(f"{key} {mistake[key]}" for key in ("session", "user") if mistake[key]):
        return f"{name} ({known})"
    return name if mistake["client"] else ""


def _request(mistake: Mapping[str, Any]) -> str:
    what = f"{mistake['service']} {mistake['method']}".strip()
    return f"{what} on {mistake['node']}" if mistake["node"] else what
