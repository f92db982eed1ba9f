"""The ISA-95 structures as dataclasses that asyncua can encode. It keeps them for the whole process, by NodeId."""

from dataclasses import field, make_dataclass
from typing import Any, Optional

from asyncua import ua

from shopsim.opcua.model.standard.data_types import STRUCTURES, full_name, is_optional, parameter, type_name
from shopsim.opcua.names import ISA95
from shopsim.opcua.stack.basics import Id
from shopsim.opcua.stack.decoding import register_structure

_ENCODED_AS = {"BaseDataType": "Variant", "DecimalString": "String"}


def _classes() -> dict[str, Any]:
    classes: dict[str, Any] = {}
    for name, structure in STRUCTURES[ISA95].items():
        items = structure.fields.split()
        fields: list[Any] = [(parameter(item).name, Any, field(default=None)) for item in items]
        if any(map(is_optional, items)):
            fields.insert(0, ("Encoding", ua.UInt32, field(default=0, compare=False)))
        own = classes[name] = make_dataclass(full_name(name), fields)
        for item in items:  # only now, as a structure may contain its own kind
            kind = type_name(item)
            hint = classes.get(kind) or getattr(ua, _ENCODED_AS.get(kind, kind))
            hint = list[hint] if parameter(item).array else hint  # type: ignore[valid-type]
            own.__annotations__[parameter(item).name] = Optional[hint] if is_optional(item) else hint  # noqa: UP045
        register_structure(own, Id(structure.encoding, ISA95))
    return classes


STRUCTS = _classes()
