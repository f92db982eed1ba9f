"""A plant's address space as NodeSet2 XML."""

import asyncio
from dataclasses import replace
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from asyncua import ua
from asyncua.common.xmlexporter import XmlExporter

from shopsim.domain.faults import Faults
from shopsim.domain.scenario import Scenario
from shopsim.opcua import names
from shopsim.opcua.server.plant_server import PlantServer
from shopsim.opcua.server.service import PlantService
from shopsim.opcua.stack.basics import Type, ns0
from shopsim.opcua.stack.server import Stack

# Values of these types would be out of date at once, or are of structures that have no XML encoding here.
_LEFT_EMPTY = (Type.DateTime, Type.ByteString, Type.ExtensionObject, Type.StatusCode)


def export(scenario: Scenario) -> str:
    """shopsim's own nodes. The file requires the official NodeSets of the companion specifications."""
    return asyncio.run(_export(PlantServer(PlantService(replace(scenario, faults=Faults()), 0))))


async def _export(server: PlantServer) -> str:
    await server.build()
    stack = server.stack
    _store_first_values(stack)
    exporter = XmlExporter(stack.library, export_values=True)
    own = [nodeid for nodeid in stack.nodes.added if nodeid.NamespaceIndex == names.OWN]
    await exporter.build_etree(list(map(stack.library.get_node, own)))
    root: Element = exporter.etree.getroot()
    root.insert([child.tag for child in root].index("NamespaceUris") + 1, _models())
    _name_xml_encodings(root)
    indent(root)
    return tostring(root, "unicode", xml_declaration=True) + "\n"


def _store_first_values(stack: Stack) -> None:
    for nodeid, variable in stack.space.variables.items():
        if variable.spec.kind not in _LEFT_EMPTY:
            stack.nodes.set(nodeid, ua.AttributeIds.Value, variable.current().Value)


def _models() -> Element:
    def described(namespace: names.Namespace) -> dict[str, str]:
        published = f"{namespace.published:%Y-%m-%dT%H:%M:%SZ}"
        return {"ModelUri": namespace.uri, "Version": namespace.version, "PublicationDate": published}

    models, (own, *companions) = Element("Models"), names.NAMESPACES.values()
    model = SubElement(models, "Model", described(own))
    for namespace in (names.CORE, *companions):
        SubElement(model, "RequiredModel", described(namespace))
    return models


def _name_xml_encodings(root: Element) -> None:
    """asyncua gives a structure the id of its data type, where importers expect that of its encoding."""
    for element in root.iter("uax:ExtensionObject"):
        (identifier,), (structure,) = element
        identifier.text = ns0(f"{structure.tag.removeprefix('uax:')}_Encoding_DefaultXml").to_string()
