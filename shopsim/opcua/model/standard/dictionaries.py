"""The nodes of the data types, described twice: by a definition, and for clients before 1.04 in a binary dictionary."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from asyncua import ua

from shopsim.opcua import names
from shopsim.opcua.model.standard.data_types import (
    ENUMERATIONS,
    STRUCTURES,
    Enumeration,
    Structure,
    data_type,
    full_name,
    is_optional,
    parameter,
    type_name,
)
from shopsim.opcua.names import ISA95, JOBS
from shopsim.opcua.stack.basics import Id, ns0
from shopsim.opcua.stack.nodes import Nodes

_DICTIONARIES = {ISA95: (6018, 6019), JOBS: (6015, 6016)}  # the identifiers of each, and of its NamespaceUri
_BUILT_IN = {
    "String": "opc:CharArray",
    "DecimalString": "opc:CharArray",
    "BaseDataType": "ua:Variant",
    **{name: f"opc:{name}" for name in ("Int16", "UInt32", "Double", "DateTime")},
}
_MASK_BITS = 32


def declare(nodes: Nodes) -> None:
    for name, enumeration in ENUMERATIONS.items():
        _add_enumeration(nodes, name, enumeration)
    for ns, (identifier, uri_id) in _DICTIONARIES.items():
        spec, kind = parameter("TypeDictionary:ByteString"), ns0("DataTypeDictionaryType")
        dictionary = nodes.variable(ns0("OPCBinarySchema_TypeSystem"), spec, _schema(ns), ns, kind, Id(identifier, ns))
        nodes.property(dictionary, parameter("NamespaceUri:String"), names.NAMESPACES[ns].uri, 0, Id(uri_id, ns))
        for name, structure in STRUCTURES[ns].items():
            _add_structure(nodes, dictionary, full_name(name), structure)


def _add_enumeration(nodes: Nodes, name: str, enumeration: Enumeration) -> None:
    nodeid, listing = Id(enumeration.identifier, JOBS), Id(enumeration.listing, JOBS)
    texts = [ua.LocalizedText(value) for value in enumeration.values.split()]
    fields = [ua.EnumField(Value=number, DisplayName=text, Name=text.Text) for number, text in enumerate(texts)]
    nodes.data_type(ns0("Byte" if enumeration.are_bits else "Enumeration"), nodeid, name, ua.EnumDefinition(fields))
    if enumeration.are_bits:
        nodes.property(nodeid, parameter("OptionSetValues:LocalizedText[]"), texts, 0, listing)
    else:
        values = [ua.EnumValueType(number, text) for number, text in enumerate(texts)]
        nodes.property(nodeid, parameter("EnumValues:EnumValueType[]"), values, 0, listing)


def _add_structure(nodes: Nodes, dictionary: ua.NodeId, name: str, structure: Structure) -> None:
    ns, items = dictionary.NamespaceIndex, structure.fields.split()
    nodeid, encoding, description = (Id(identifier, ns) for identifier in structure[:3])
    definition = ua.StructureDefinition(encoding, ns0("Structure"), ua.StructureType(any(map(is_optional, items))))
    for item in items:
        field, kind, array = parameter(item)
        shape = {"ValueRank": 1 if array else -1, "ArrayDimensions": [0] * array}
        definition.Fields.append(ua.StructureField(field, DataType=kind, IsOptional=is_optional(item), **shape))
    nodes.data_type(ns0("Structure"), nodeid, name, definition)
    nodes.object(nodeid, "Default Binary", 0, ns0("DataTypeEncodingType"), "HasEncoding", encoding)
    nodes.variable(dictionary, parameter(f"{name}:String"), name, ns, ns0("DataTypeDescriptionType"), description)
    nodes.link(encoding, "HasDescription", description)


def _schema(ns: int) -> bytes:
    """In the OPC Binary type system of OPC 10000-5."""
    uri = names.NAMESPACES[ns].uri
    imports = {"ua": names.CORE.uri} | ({"ns1": names.NAMESPACES[ISA95].uri} if ns == JOBS else {})
    prefixes = {"opc": "http://opcfoundation.org/BinarySchema/", "tns": uri, **imports}
    declared = {f"xmlns:{prefix}": own for prefix, own in prefixes.items()}
    root = Element("opc:TypeDictionary", declared, DefaultByteOrder="LittleEndian", TargetNamespace=uri)
    for own in imports.values():
        SubElement(root, "opc:Import", Namespace=own)
    for name, enumeration in ENUMERATIONS.items() if ns == JOBS else ():
        size = {"LengthInBits": "8", "IsOptionSet": "true"} if enumeration.are_bits else {"LengthInBits": "32"}
        element = SubElement(root, "opc:EnumeratedType", size, Name=name)
        for number, value in enumerate(enumeration.values.split()):
            SubElement(element, "opc:EnumeratedValue", Name=value, Value=str(number))
    for name, structure in STRUCTURES[ns].items():
        element = SubElement(root, "opc:StructuredType", BaseType="ua:ExtensionObject", Name=full_name(name))
        for field in _encoded_fields(structure, ns):
            SubElement(element, "opc:Field", field)
    indent(root)
    return tostring(root, "unicode").encode()


def _encoded_fields(structure: Structure, ns: int) -> Iterator[dict[str, str]]:
    """First comes a bit for each optional field, and before an array its length."""
    items = structure.fields.split()
    optional = [parameter(item).name for item in items if is_optional(item)]
    for name in optional:
        yield {"Name": f"{name}Specified", "TypeName": "opc:Bit"}
    if optional:
        yield {"Name": "Reserved1", "TypeName": "opc:Bit", "Length": str(_MASK_BITS - len(optional))}
    for item in items:
        name, _, array = parameter(item)
        switch = {"SwitchField": f"{name}Specified"} if name in optional else {}
        length = {"LengthField": f"NoOf{name}"} if array else {}
        if array:
            yield {"Name": f"NoOf{name}", "TypeName": "opc:Int32", **switch}
        yield {"Name": name, "TypeName": _qualified(type_name(item), ns), **switch, **length}


def _qualified(kind: str, ns: int) -> str:
    prefix = {0: "ua", ns: "tns"}.get(data_type(kind).NamespaceIndex, "ns1")
    return _BUILT_IN.get(kind, f"{prefix}:{full_name(kind)}")
