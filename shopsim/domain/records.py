"""Events and commands as JSON in the scenario's unit: the form of the journal file and of the wire."""

import json
from collections.abc import Iterable, Iterator
from json.encoder import encode_basestring_ascii as quoted
from typing import Any

from shopsim.domain import events as ev
from shopsim.domain.commands import Command, Dispatch, Recall, Wake
from shopsim.domain.errors import InputError
from shopsim.domain.events import Booking, Event
from shopsim.domain.inspection import Inspection
from shopsim.domain.job import Job, Operation, Rework
from shopsim.domain.shop import Shop
from shopsim.domain.timescale import TimeScale

JOURNAL_FORMAT = 1
_LATEST_TICK = 2**52  # beyond this a JSON number no longer holds whole ticks
_COMMANDS: dict[str, type[Command]] = {"dispatch": Dispatch, "recall": Recall, "wake": Wake}
_TIME_FIELDS = ("at", "not_before")
_BOOKINGS = (ev.DISPATCHED, ev.RECALLED)
# Fields of a job that a record has only if they differ from these.
_OPTIONAL = {key: Job._field_defaults[key] for key in ("quantity", "lot_of", "lots", "steps_done", "after")}
# For the kinds whose detail is one word or name, its key.
_NAMES = {ev.FINISHED: "outcome", ev.SETUP_STARTED: "family", **dict.fromkeys(ev.CREW_KINDS, "crew")}
_AMENDMENTS = (ev.JOB_AMENDED, ev.COMPLETED_JOB_AMENDED)
_compact_json = json.JSONEncoder(separators=(",", ":")).encode


def event_lines(events: Iterable[Event], shop: Shop) -> Iterator[str]:
    """One JSON object per event. The trace hash is taken over exactly this text."""
    tick, time_text = None, ""
    for seq, time, kind, job, stage, machine, detail in events:
        if time != tick:  # most events share theirs with the one before
            tick, time_text = time, str(shop.scale.units(time))
        line = f'{{"seq":{seq},"time":{time_text},"kind":"{kind}"'
        if job:
            line += f',"job":{quoted(job)}'
        if stage:
            line += f',"stage":{quoted(stage)}'
        if machine:
            line += f',"machine":{quoted(machine)}'
        if (any(detail) if kind in _BOOKINGS else detail) or kind == ev.RUN_STARTED:
            line += "," + _compact_json(_detail_record(kind, detail, shop))[1:-1]
        yield line + "}"


def _detail_record(kind: str, detail: Any, shop: Shop) -> dict[str, Any]:
    units = shop.scale.units
    if kind == ev.RUN_STARTED:
        return {"format": JOURNAL_FORMAT, "time_unit": shop.scale.unit}
    if kind == ev.INTERVENTION:
        return {"action": detail[0], "for": units(detail[1])}
    if kind in _BOOKINGS:
        fields = {"not_before": units(detail.not_before), "step": detail.step, "join": detail.join}
        return {key: value for key, value in fields.items() if value}
    if kind in _NAMES:
        return {_NAMES[kind]: detail}
    if kind == ev.JOB_REWORKED:
        return {"step": detail.step, "operations": _operation_records(detail.operations, detail.step, shop.scale)}
    due, weight = detail if kind in _AMENDMENTS else (detail.due, detail.weight)
    terms = {"due": None if due is None else units(due), "weight": float(weight)}
    if kind in _AMENDMENTS:
        return terms
    operations = _operation_records(detail.operations, 1, shop.scale)
    optional = {key: value for key, usual in _OPTIONAL.items() if (value := getattr(detail, key)) != usual}
    return {"product": detail.product, "release": units(detail.release), **terms, **optional, "operations": operations}


def _operation_records(operations: Iterable[Operation], first_step: int, scale: TimeScale) -> list[dict[str, Any]]:
    """Rework and scrap are written as in a scenario file."""
    units, records = scale.units, []
    for step, (stage, times, family, inspection) in enumerate(operations, first_step):
        record: dict[str, Any] = {"stage": stage, "times": {machine: units(time) for machine, time in times.items()}}
        if family:
            record["family"] = family
        if inspection:
            record["rework"] = {"chance": inspection.rework, "from": step - inspection.back}
            record["scrap"] = inspection.scrap
        records.append(record)
    return records


def _read_operations(records: Iterable[dict[str, Any]], first_step: int, scale: TimeScale) -> Iterator[Operation]:
    for step, record in enumerate(records, first_step):
        times = {machine: scale.ticks(time) for machine, time in record["times"].items()}
        rework = record.get("rework")
        inspection = Inspection(rework["chance"], record["scrap"], step - rework["from"]) if rework else None
        yield Operation(record["stage"], times, record.get("family", ""), inspection)


def read_event(record: dict[str, Any], scale: TimeScale) -> Event:
    """The inverse of `event_lines`, for one parsed line."""
    kind, ticks = record["kind"], scale.ticks
    due = None if record.get("due") is None else ticks(record["due"])
    detail: Any = None
    if kind in _BOOKINGS:
        detail = Booking(ticks(record.get("not_before", 0)), record.get("step"), record.get("join", False))
    elif kind in _NAMES:
        detail = record.get(_NAMES[kind])
    elif kind == ev.JOB_REWORKED:
        detail = Rework(record["step"], tuple(_read_operations(record["operations"], record["step"], scale)))
    elif kind == ev.INTERVENTION:
        detail = (record["action"], ticks(record["for"]))
    elif kind in _AMENDMENTS:
        detail = (due, record["weight"])
    elif kind == ev.JOB_ANNOUNCED:
        operations = tuple(_read_operations(record["operations"], 1, scale))
        terms = ticks(record["release"]), due, record["weight"], record["product"]
        detail = Job(record["job"], operations, *terms, **{key: record[key] for key in _OPTIONAL if key in record})
        detail = detail._replace(after=tuple(detail.after))
    job, stage, machine = (record.get(key, "") for key in ("job", "stage", "machine"))
    return Event(record["seq"], ticks(record["time"]), kind, job, stage, machine, detail)


def command_record(command: Command, scale: TimeScale) -> dict[str, Any]:
    given = {key: value for key, value in command._asdict().items() if value is not None and value is not False}
    fields = {key: scale.units(value) if key in _TIME_FIELDS else value for key, value in given.items()}
    return {"kind": type(command).__name__.lower(), **fields}


def read_command(record: object, scale: TimeScale) -> Command:
    """A command from parsed JSON that a stranger may have written."""
    if not isinstance(record, dict) or str(record.get("kind")) not in _COMMANDS:
        raise InputError(f"a command is an object whose kind is one of {', '.join(_COMMANDS)}")
    make: Any = _COMMANDS[record["kind"]]
    fields = {key: _read_field(key, value, scale) for key, value in record.items() if key != "kind"}
    try:
        command: Command = make(**fields)
    except TypeError:
        raise InputError(f"{record['kind']} takes {', '.join(make._fields)}") from None
    return command


def _read_field(key: str, value: Any, scale: TimeScale) -> str | int | None:
    if key == "step":
        if value is not None and type(value) is not int:
            raise InputError("step must be a whole number")
        return value
    if key == "join":
        if not isinstance(value, bool):
            raise InputError("join must be true or false")
        return value
    if key not in _TIME_FIELDS:
        if not isinstance(value, str):
            raise InputError(f"{key} must be text")
        return value
    if type(value) not in (int, float) or not 0 <= value <= scale.units(_LATEST_TICK):
        raise InputError(f"{key} must be a time from 0 on")
    return scale.ticks(value)
