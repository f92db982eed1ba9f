"""A plant's address space as NodeSet2 XML."""

import asyncio
from xml.etree import ElementTree

from asyncua.common.xmlexporter import XmlExporter

from shopsim.domain.scenario import Scenario
from shopsim.opcua import names
from shopsim.opcua.server.plant_server import PlantServer
from shopsim.opcua.server.service import PlantService


def export(scenario: Scenario) -> str:
    """shopsim's own nodes. The file requires the official NodeSets of the companion specifications."""
    return asyncio.run(_export(PlantServer(PlantService(scenario, 0))))


async def _export(server: PlantServer) -> str:
    await server.build()
    exporter = XmlExporter(server.transport, export_values=True)
    await exporter.build_etree(
        [server.transport.get_node(own) for own in server.space.nodes.added if own.NamespaceIndex == names.OWN]
    )
    root, models = exporter.etree.getroot(), ElementTree.Element("Models")
    model = ElementTree.SubElement(models, "Model", ModelUri=names.NAMESPACE, Version=f"{names.PROTOCOL}.0.0")
    for uri, version in {"http://opcfoundation.org/UA/": "1.04.0", **names.NAMESPACES}.items():
        if version:
            ElementTree.SubElement(model, "RequiredModel", ModelUri=uri, Version=version)
    root.insert([child.tag for child in root].index("NamespaceUris") + 1, models)
    ElementTree.indent(root)
    return ElementTree.tostring(root, "unicode", xml_declaration=True) + "\n"
