"""Our subset of the companion specifications, against the official NodeSets."""

from base64 import b64decode
from collections import defaultdict
from datetime import datetime
from functools import partial
from importlib.metadata import version
from xml.etree import ElementTree

import pytest
from asyncua import ua

from tests.opcua.clients import MACHINE, ODD, SMALL, guest, until, visit
from tests.opcua.orders import NO_COMMENT, Orders
from tests.shops import DEMO, data

MANAGEMENT = f"{MACHINE}/MachineryBuildingBlocks/JobManagement"


def parse(source):
    root = ElementTree.fromstring(source)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


class Official:
    """The nodes of the four files, with every id and name in the server's namespace indexes."""

    def __init__(self, uris):
        self.nodes = {}
        for path in data("nodesets").glob("*.xml"):
            root = parse(path.read_bytes())
            index = [0, *(uris.index(uri.text) for uri in root.find("NamespaceUris"))]
            aliases = {alias.get("Alias"): alias.text for alias in root.find("Aliases")}

            def nodeid(text, index=index, aliases=aliases):
                own = ua.NodeId.from_string(aliases.get(text, text))
                return ua.NodeId(own.Identifier, index[own.NamespaceIndex])

            for element in (element for element in root if element.get("NodeId")):
                name = ua.QualifiedName.from_string(element.get("BrowseName"))
                self.nodes[nodeid(element.get("NodeId"))] = (
                    element,
                    ua.QualifiedName(name.Name, index[name.NamespaceIndex]),
                    nodeid,
                )

    def targets(self, nodeid, kind, forward=True):
        element, _, convert = self.nodes[nodeid]
        own = [r for r in element.find("References") if (r.get("IsForward", "true") == "true") == forward]
        return [convert(reference.text) for reference in own if reference.get("ReferenceType") == kind]

    def references(self):
        """By source: the type and the target of each, at whichever end the files state it."""
        found = defaultdict(set)
        for nodeid, (element, _, convert) in self.nodes.items():
            for reference in element.find("References"):
                ends = [nodeid, convert(reference.text)]
                source, target = ends if reference.get("IsForward", "true") == "true" else reversed(ends)
                found[source].add((convert(reference.get("ReferenceType")), target))
        return found

    def members(self, nodeid):
        """Those of a type and of its supertypes, by browse name."""
        if nodeid not in self.nodes:
            return {}
        own = [n for kind in ("HasComponent", "HasProperty") for n in self.targets(nodeid, kind) if n in self.nodes]
        inherited = [self.members(supertype) for supertype in self.targets(nodeid, "HasSubtype", forward=False)]
        return (inherited[0] if inherited else {}) | {self.nodes[n][1].to_string(): n for n in own}


async def compare(node, official, nodeid):
    element, name, convert = official.nodes[nodeid]
    assert await node.read_browse_name() == name
    assert f"UA{(await node.read_node_class()).name}" == element.tag
    if element.tag == "UAVariable":
        assert await node.read_data_type() == convert(element.get("DataType", "i=24"))
        assert await node.read_value_rank() == int(element.get("ValueRank", -1))
    if name.Name.endswith("Arguments"):
        listed = [
            (a.findtext("Name"), convert(a.findtext("DataType/Identifier")), int(a.findtext("ValueRank")))
            for a in element.iter("Argument")
        ]
        assert [(a.Name, a.DataType, a.ValueRank) for a in await node.read_value()] == listed
    if name.Name in ("StateNumber", "TransitionNumber"):
        assert await node.read_value() == int(element.findtext("Value/UInt32"))
    if element.tag.endswith("Type"):
        assert [(await node.get_parent()).nodeid] == official.targets(nodeid, "HasSubtype", forward=False)
        assert (await node.read_attribute(ua.AttributeIds.IsAbstract)).Value.Value == (
            element.get("IsAbstract") == "true"
        )
    if element.tag == "UADataType" and element.find("Definition/Field").get("Value"):
        listed = [(f.get("Name"), int(f.get("Value"))) for f in element.find("Definition")]
        assert [(f.Name, f.Value) for f in (await node.read_data_type_definition()).Fields] == listed
    elif element.tag == "UADataType":
        definition = await node.read_data_type_definition()
        fields = [
            (
                f.get("Name"),
                convert(f.get("DataType", "i=24")),
                int(f.get("ValueRank", -1)),
                f.get("IsOptional") == "true",
            )
            for f in element.find("Definition")
        ]
        assert [(f.Name, f.DataType, f.ValueRank, f.IsOptional) for f in definition.Fields] == fields
        assert official.targets(definition.DefaultEncodingId, "HasEncoding", forward=False) == [nodeid]


def test_declared_nodes_and_instances_match_the_official_files(shopsim_plant):
    plant = shopsim_plant(SMALL)

    async def instance(node, official, kind):
        members = official.members(kind)
        children = {(await child.read_browse_name()).to_string(): child for child in await node.get_children()}
        for name, member in members.items():
            assert name in children or ua.NodeId(78) not in official.targets(member, "HasModellingRule"), name
        for name in children.keys() - {"0:CurrentState"}:
            await compare(children[name], official, members[name])
            if official.nodes[members[name]][0].tag == "UAMethod":
                await instance(children[name], official, members[name])

    async def test():
        async with guest(plant.url) as g:
            official = Official(await g.client.get_namespace_array())
            added = plant._server.stack.nodes.added
            declared = [nodeid for nodeid in added if nodeid.NamespaceIndex > 2]
            typed = [
                (node, await node.read_type_definition())
                for node in map(g.client.get_node, added)
                if node.nodeid.NamespaceIndex == 2
            ]
            typed = [(node, kind) for node, kind in typed if kind in official.nodes]
            assert len(declared) > 80 and len(typed) == 2 * 6
            for nodeid in declared:
                await compare(g.client.get_node(nodeid), official, nodeid)
            for node, kind in typed:
                await instance(node, official, kind)
                if default := official.members(kind).get("0:DefaultInstanceBrowseName"):
                    assert (await node.read_browse_name()).Name == official.nodes[default][0].findtext(
                        "Value/QualifiedName/Name"
                    )

    visit(test)


def test_types_have_all_the_members_rules_and_transitions_of_the_official_files(shopsim_plant):
    plant = shopsim_plant(SMALL)

    async def test():
        async with guest(plant.url) as g:
            official = Official(await g.client.get_namespace_array())
            expected = official.references()
            declared = {nodeid for nodeid in plant._server.stack.nodes.added if nodeid.NamespaceIndex > 2}
            missing = set()
            for nodeid in declared:
                found = await g.client.get_node(nodeid).get_references(direction=ua.BrowseDirection.Forward)
                served = {(own.ReferenceTypeId, own.NodeId) for own in found if own.NodeId.NamespaceIndex != 2}
                assert served <= expected[nodeid], nodeid
                missing |= {(kind, target) for kind, target in expected[nodeid] - served}
            subtype = ua.NodeId(ua.ObjectIds.HasSubtype)
            names = {official.nodes[target][1].Name for kind, target in missing if kind != subtype}
            of_roles = {"DefaultRolePermissions", "DefaultUserRolePermissions", "DefaultAccessRestrictions"}
            assert names - of_roles == {"Default XML", "Default JSON"}  # encodings that the plant does not speak

    visit(test)


def test_namespaces_have_the_official_metadata_and_dictionaries(shopsim_plant):
    plant = shopsim_plant(SMALL)

    def described(schema):
        return {own.get("Name"): [part.attrib for part in own if part.attrib] for own in parse(schema) if len(own)}

    async def test():
        async with guest(plant.url) as g:
            uris = await g.client.get_namespace_array()
            official, versions = Official(uris), {}
            for node in await g.client.get_node(ua.ObjectIds.Server_Namespaces).get_children():
                facts = {(await own.read_browse_name()).Name: own for own in await node.get_properties()}
                versions[await facts["NamespaceUri"].read_value()] = [
                    await facts[name].read_value() for name in ("NamespaceVersion", "NamespacePublicationDate")
                ]
            assert versions.keys() >= set(uris[2:])
            for path in data("nodesets").glob("*.xml"):
                model = parse(path.read_bytes()).find("Models/Model").attrib
                published = datetime.fromisoformat(model["PublicationDate"])
                assert versions[model["ModelUri"]] == [model["Version"], published]
            served = await g.client.get_node(ua.ObjectIds.OPCBinarySchema_TypeSystem).get_children()
            dictionaries = [node for node in served if node.nodeid.NamespaceIndex]
            assert len(dictionaries) == 2
            for node in dictionaries:
                schema = b64decode(official.nodes[node.nodeid][0].findtext("Value/ByteString"))
                assert described(await node.read_value()) == described(schema)

    visit(test)


def test_the_server_goes_by_its_own_name_and_lists_its_profiles(shopsim_plant):
    plant = shopsim_plant(SMALL)

    async def test():
        async with guest(plant.url) as g:
            build = (await g.client.get_node(ua.ObjectIds.Server_ServerStatus).read_value()).BuildInfo
            assert (build.ProductName, build.ManufacturerName) == ("shopsim", "shopsim")
            assert build.SoftwareVersion == version("shopsim")
            assert (
                await g.client.get_node(ua.ObjectIds.Server_ServerStatus_BuildInfo_ProductName).read_value()
                == "shopsim"
            )
            profiles = await g.client.get_node(ua.ObjectIds.Server_ServerCapabilities_ServerProfileArray).read_value()
            assert "http://opcfoundation.org/UA-Profile/Server/Methods" in profiles

    visit(test)


def test_job_orders_go_through_their_states(shopsim_plant):
    plant = shopsim_plant(SMALL, speed=60, paused=True)

    async def test():
        async with guest(plant.url) as g:
            machine = Orders(g, MACHINE.removeprefix("Machines/"))
            order, listed = partial(machine.call, priority=3), partial(machine.listed, "JobOrderID")
            await g.subscribe(events="JobOrderStatusEventType", source=g.node(f"{MANAGEMENT}/JobOrderResults"))
            assert [await order("StoreAndStart", job) for job in ("A", "A", "X")] == [1, 8, 2]
            assert await Orders(g, "M2").call("StoreAndStart", "A") == 16
            assert await order("Store", "B") == 1
            assert await listed() == [("A", "Running"), ("B", "NotAllowedToStart")]
            assert (await order("Start", "B"), await order("Cancel", "A"), await order("Cancel", "B")) == (1, 8, 1)
            plant.break_machine(ODD)
            assert await listed() == [("A", "Interrupted")]
            state = await g.node(f"{MACHINE}/MachineryBuildingBlocks/MachineryItemState/CurrentState").read_value()
            assert state.Text == "OutOfService"
            assert await order("Abort", "A") == 1
            plant.repair_machine(ODD)
            assert await order("StoreAndStart", "B") == 1
            plant.single_step()
            response, result = await g.call("RequestJobResponseByJobOrderID", "B", on=f"{MANAGEMENT}/JobOrderResults")
            assert (result, (response.EndTime - response.StartTime).total_seconds()) == (1, 120)
            await until(lambda: len(g.events) >= 9)
            assert [(e.JobOrder.JobOrderID, e.JobState[0].StateNumber) for e in g.events] == [
                *(("A", 2), ("A", 3), ("B", 1), ("B", 2)),
                *(("A", 4), ("A", 6), ("B", 2), ("B", 3), ("B", 5)),
            ]
            assert g.events[0].JobOrder.Priority == 3
            with pytest.raises(ua.uaerrors.BadInvalidArgument):
                await g.call("Store", ua.Argument(), NO_COMMENT, on=f"{MANAGEMENT}/JobOrderControl")

    visit(test)
    assert plant.wait(5) and list(plant.result().jobs.status) == ["cancelled", "completed"]


def test_the_address_space_exports_as_a_nodeset(cli):
    root = parse(cli("nodeset", DEMO).out.encode())
    nodes = {element.get("NodeId"): element for element in root if element.get("NodeId")}
    assert [uri.text for uri in root.find("NamespaceUris")][:1] == ["urn:shopsim"]
    assert len(list(root.iter("RequiredModel"))) == 5
    assert nodes["ns=1;s=Machines/G1/Identification/SerialNumber"].findtext("Value/String") == "G1"
    own = {reference.text for reference in root.iter("Reference") if reference.text.startswith("ns=1;")}
    assert own <= nodes.keys()
