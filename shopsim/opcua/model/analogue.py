"""Variables that the scenario names, with their range and unit."""

from asyncua import ua

from shopsim.opcua import names
from shopsim.opcua.model.standard import parameter
from shopsim.opcua.stack.basics import Id, ns0
from shopsim.opcua.stack.nodes import Nodes
from shopsim.opcua.stack.variables import Variable

_UNECE = "http://www.opcfoundation.org/UA/units/un/cefact"
# By symbol: the unit's code in UNECE Recommendation 20.
_CODES = {
    "°C": "CEL", "K": "KEL", "°F": "FAH", "bar": "BAR", "Pa": "PAL", "kPa": "KPA", "MPa": "MPA",
    "A": "AMP", "V": "VLT", "W": "WTT", "kW": "KWT", "kWh": "KWH", "Hz": "HTZ", "rpm": "RPM",
    "N": "NEW", "Nm": "NU", "kg": "KGM", "m": "MTR", "mm": "MMT", "mm/s": "C16", "m/s": "MTS",
    "l": "LTR", "l/min": "L2", "s": "SEC", "min": "MIN", "h": "HUR", "%": "P1", "dB": "2N",
}  # fmt: skip
_NO_CODE = -1


def add_folder(nodes: Nodes, owner: ua.NodeId, name: str) -> ua.NodeId:
    return nodes.object(owner, name, kind=ns0("FolderType"))


def member_id(folder: ua.NodeId, name: str) -> ua.NodeId:
    return Id(f"{folder.Identifier}/{names.escaped(name)}", names.OWN)


def add_analogue_item(
    nodes: Nodes, folder: ua.NodeId, variable: Variable, span: tuple[float, float] | None, unit: str
) -> None:
    """Without a range and a unit it is a plain variable."""
    kind = "AnalogItemType" if span else "AnalogUnitType" if unit else "BaseDataVariableType"
    nodeid = nodes.variable(
        folder, variable.spec, variable, kind=ns0(kind), nodeid=member_id(folder, variable.spec.name)
    )
    if span:
        nodes.property(nodeid, parameter("EURange:Range"), ua.Range(*span), 0)
    if unit:
        code = int.from_bytes(_CODES[unit].encode()) if unit in _CODES else _NO_CODE
        described = ua.EUInformation(_UNECE, code, ua.LocalizedText(unit), ua.LocalizedText(unit))
        nodes.property(nodeid, parameter("EngineeringUnits:EUInformation"), described, 0)
