"""The colours and shapes of the charts. Pages get them as STYLES, so they and the notebook's figure look alike."""

from typing import Any

INK = "#1d2733"
GREY = "#b9c0c9"
LATE = "#d1342f"
COLOURS = ("#3b76af", "#4f9d69", "#8e6bb5", "#2fa3ad", "#a5794f", "#c76b9c", "#7f9a35", "#5a64c4")
STATES = {  # in the order of `journal.usage.STATES`
    "busy": COLOURS[0],
    "setup": "#f2c14e",
    "blocked": "#ee8434",
    "down": "#6b1d1a",
    "off_shift": GREY,
    "idle": "#e9edf1",
    "waiting_for_crew": "#f0a3d0",
}
WAITING = ("#8e6bb5", "#4f9d69", "#a5794f", "#2fa3ad", "#c76b9c", "#b5c96a", "#5a64c4", "#c9b3e3")  # for a stage
OTHERS = "#8a94a0"  # those for which the colours do not suffice
BAR_WIDTH = 0.72  # of a row
# By kind, from the bottom layer to the top. A bar without a colour has that of its job.
BARS: dict[str, dict[str, Any]] = {
    "batch": {"name": "Batch", "colour": "#fff", "outline": INK, "width": 0.84},
    "work": {"name": "Processing"},
    "rework": {"name": "Rework", "pattern": "/"},
    "frozen": {"name": "Frozen", "colour": "#31465c", "labelled": True},
    "tentative": {"name": "Tentative", "alpha": "59"},
    "cancelled": {"name": "Cancelled", "colour": "#6b7280", "pattern": "x"},
    "setup": {"name": "Setup", "colour": STATES["setup"]},
    "blocked": {"name": "Blocked", "colour": STATES["blocked"]},
    "transport": {"name": "Transport", "colour": INK, "width": 0.08, "offset": -0.47},
    "crew": {"name": "Waiting for crew", "colour": STATES["waiting_for_crew"]},
    "closed": {"name": "Off shift", "colour": "#e2e6ea", "width": 1, "opacity": 0.85},
    "down": {"name": "Down", "colour": STATES["down"], "width": 0.9, "pattern": "\\"},
}
MARKS = {
    "rework": {"name": "Sent back", "symbol": "triangle-left", "colour": INK},
    "scrap": {"name": "Scrapped", "symbol": "x", "colour": INK},
    "met": {"name": "Due date, met", "symbol": "triangle-down", "colour": "#2e8b57"},
    "missed": {"name": "Due date, missed", "symbol": "diamond", "colour": LATE},
}
STYLES = {"late": LATE, "colours": COLOURS, "states": STATES, "barWidth": BAR_WIDTH, "bars": BARS, "marks": MARKS}
