"""The data types of job control, and the notation for fields and variables: `Name:Type`, [] array, ? optional."""

from typing import NamedTuple

from asyncua import ua

from shopsim.opcua.names import ISA95, JOBS
from shopsim.opcua.stack.basics import Id, ns0
from shopsim.opcua.stack.parameters import Parameter


class Structure(NamedTuple):
    identifier: int
    encoding: int  # the binary one
    description: int  # its entry in the dictionary
    fields: str


class Enumeration(NamedTuple):
    identifier: int
    listing: int  # the property that names its values
    values: str  # from 0
    are_bits: bool = False  # of a byte


_RESOURCE = (
    "Description:LocalizedText[]? {}Use:String? Quantity:DecimalString? EngineeringUnits:EUInformation? "
    "Properties:Property[]?"
)
_DETAIL = "ID:String Value:BaseDataType Description:LocalizedText[]? EngineeringUnits:EUInformation? {}[]?"
_RESOURCES = (
    "Personnel{0}:Personnel[]? Equipment{0}:Equipment[]? PhysicalAsset{0}:PhysicalAsset[]? Material{0}:Material[]?"
)
_MATERIAL_IDS = "MaterialClassID:String? MaterialDefinitionID:String? MaterialLotID:String? MaterialSublotID:String? "
_ORDER = (
    "JobOrderID:String Description:LocalizedText[]? WorkMasterID:WorkMaster[]? StartTime:DateTime? "
    "EndTime:DateTime? Priority:Int16? JobOrderParameters:Parameter[]? "
)
_RESPONSE = (
    "JobResponseID:String Description:LocalizedText? JobOrderID:String StartTime:DateTime? EndTime:DateTime? "
    "JobState:State[] JobResponseData:Parameter[]? "
)
_OUTPUT = "ItemNumber:String OutputInfo:OutputInfoType OrderNumber:String? LotNumber:String? SerialNumber:String?"
_OF_OUTPUT = "Identification:OutputInformation "

# By namespace and short name. A structure comes after those that it contains.
STRUCTURES = {
    ISA95: {
        "Property": Structure(3002, 5002, 6128, _DETAIL.format("Subproperties:Property")),
        "Parameter": Structure(3003, 5005, 6122, _DETAIL.format("Subparameters:Parameter")),
        "Equipment": Structure(3005, 5008, 6022, "ID:String " + _RESOURCE.format("Equipment")),
        "Personnel": Structure(3011, 5020, 6124, "ID:String " + _RESOURCE.format("Personnel")),
        "PhysicalAsset": Structure(3012, 5023, 6126, "ID:String " + _RESOURCE.format("PhysicalAsset")),
        "Material": Structure(3010, 5017, 6120, _MATERIAL_IDS + _RESOURCE.format("Material")),
        "WorkMaster": Structure(3007, 5011, 6132, "ID:String Description:LocalizedText? Parameters:Parameter[]?"),
        "State": Structure(3006, 5029, 6130, "BrowsePath:RelativePath StateText:LocalizedText StateNumber:UInt32"),
        "JobOrder": Structure(3008, 5014, 6046, _ORDER + _RESOURCES.format("Requirements")),
        "JobResponse": Structure(3013, 5026, 6118, _RESPONSE + _RESOURCES.format("Actuals")),
        "JobOrderAndState": Structure(3015, 5032, 6031, "JobOrder:JobOrder State:State[]"),
    },
    JOBS: {
        "OutputInformation": Structure(3012, 5003, 6021, _OUTPUT),
        "BOMComponentInformation": Structure(
            3015, 5005, 6023, _OF_OUTPUT + "Quantity:Double EngineeringUnits:EUInformation"
        ),
        "BOMInformation": Structure(3018, 5007, 6025, _OF_OUTPUT + "ComponentInformation:BOMComponentInformation[]"),
        "OutputPerformanceInfo": Structure(
            3021, 5009, 6027, _OF_OUTPUT + "StartTime:DateTime? EndTime:DateTime? Parameters:Parameter[]"
        ),
    },
}
# All are of Machinery Jobs.
ENUMERATIONS = {
    "JobExecutionMode": Enumeration(3003, 6014, "SimulationMode TestMode ProductionMode"),
    "JobResult": Enumeration(3006, 6019, "Unknown Successful Unsuccessful"),
    "ProcessIrregularity": Enumeration(3004, 6036, "CapabilityUnavailable Detected NotDetected NotYetDetermined"),
    "OutputInfoType": Enumeration(3009, 6020, "OrderNumber LotNumber SerialNumber", are_bits=True),
}
_IDS = {name: Id(own.identifier, ns) for ns, listed in STRUCTURES.items() for name, own in listed.items()}
_IDS |= {name: Id(own.identifier, JOBS) for name, own in ENUMERATIONS.items()}


def full_name(short: str) -> str:
    if short in STRUCTURES[ISA95]:
        return f"ISA95{short}DataType"
    return f"{short}DataType" if short in STRUCTURES[JOBS] else short


def data_type(short: str) -> ua.NodeId:
    return _IDS.get(short) or ns0(short)


def type_name(text: str) -> str:
    return text.partition(":")[2].rstrip("[]?")


def is_optional(text: str) -> bool:
    return text.endswith("?")


def parameter(text: str) -> Parameter:
    return Parameter(text.partition(":")[0], data_type(type_name(text)), "[]" in text)


def parameters(text: str) -> list[Parameter]:
    return [parameter(item) for item in text.split()]
