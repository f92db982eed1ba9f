"""The View Service Set of OPC 10000-4."""

import pytest
from asyncua import ua

from tests.opcua.wire import codes, errors, own, standard, wire

MACHINES = ua.NodeId(1001, 4)
EVERYTHING = 63  # as a ResultMask


async def browse(session, node, most=0, **settings):
    wanted = ua.BrowseDescription(own(node), **{"ResultMask": EVERYTHING} | settings)
    return (await session.send("Browse", RequestedMaxReferencesPerNode=most, NodesToBrowse=[wanted])).Results[0]


async def go_on(session, point, release=False):
    return (await session.send("BrowseNext", ReleaseContinuationPoints=release, ContinuationPoints=[point])).Results[0]


async def test_a_long_list_comes_in_pages(bench):
    async with wire(bench) as w:
        whole, pages = await browse(w, "Plant"), [await browse(w, "Plant", most=7)]
        while pages[-1].ContinuationPoint:
            pages.append(await go_on(w, pages[-1].ContinuationPoint))
    assert len(pages) > 3 and {len(page.References) for page in pages[:-1]} == {7}
    assert [reference for page in pages for reference in page.References] == whole.References


async def test_a_continuation_point_serves_once_and_only_its_session(bench):
    async with wire(bench) as w, wire(bench) as other:
        for release in (False, True):
            point = (await browse(w, "Plant", most=1)).ContinuationPoint
            results = [await go_on(other, point), await go_on(w, point, release), await go_on(w, point)]
            assert codes(results) == ["BadContinuationPointInvalid", "Good", "BadContinuationPointInvalid"]
            assert len(results[1].References) == (not release)


async def test_a_request_gets_only_so_many_continuation_points(bench):
    async with wire(bench) as w:
        listed = [ua.BrowseDescription(own("Plant"))] * 101
        results = (await w.send("Browse", RequestedMaxReferencesPerNode=1, NodesToBrowse=listed)).Results
        assert codes(results) == ["Good"] * 100 + ["BadNoContinuationPoints"]
        assert (await browse(w, "Plant", most=1)).ContinuationPoint


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"ReferenceTypeId": standard("HasProperty")}, ["Stage", "Stages"]),
        ({"ReferenceTypeId": standard("HasAddIn")}, ["Identification"]),
        ({"ReferenceTypeId": standard("Aggregates"), "IncludeSubtypes": False}, []),
        (
            {"ReferenceTypeId": standard("Aggregates"), "NodeClassMask": ua.NodeClass.Object},
            ["Breakdown", "Identification", "MachineryBuildingBlocks"],
        ),
        ({"NodeClassMask": ua.NodeClass.ObjectType}, ["BaseObjectType", "PlantEventType"]),
        ({"BrowseDirection": ua.BrowseDirection.Inverse}, ["Machines", "Machines"]),  # Organizes and HasNotifier
    ],
)
async def test_references_are_picked_by_type_class_and_direction(bench, settings, expected):
    async with wire(bench) as w:
        result = await browse(w, "Machines/M", **settings)
    assert sorted(reference.BrowseName.Name for reference in result.References) == expected


async def test_a_reference_has_the_fields_of_the_result_mask(bench):
    async with wire(bench) as w:
        wanted = {"ReferenceTypeId": standard("HasAddIn")}
        (whole,) = (await browse(w, "Machines/M", **wanted)).References
        (bare,) = (await browse(w, "Machines/M", ResultMask=ua.BrowseResultMask.DisplayName, **wanted)).References
    assert (whole.TypeDefinition, whole.NodeClass, whole.IsForward) == (ua.NodeId(1012, 4), ua.NodeClass.Object, True)
    assert (bare.NodeId, bare.DisplayName.Text) == (whole.NodeId, "Identification")
    assert bare.TypeDefinition.is_null() and bare.ReferenceTypeId.is_null() and not bare.BrowseName.Name


async def test_what_cannot_be_browsed_is_refused(bench):
    async with wire(bench) as w:
        results = [
            await browse(w, "Nothing"),
            await browse(w, "Plant", ReferenceTypeId=own("Plant")),
            await browse(w, "Plant", BrowseDirection=ua.BrowseDirection.Invalid),
        ]
        assert codes(results) == ["BadNodeIdUnknown", "BadReferenceTypeIdInvalid", "BadBrowseDirectionInvalid"]
        with pytest.raises(errors.BadViewIdUnknown):
            await w.send("Browse", View=ua.ViewDescription(own("Plant")), NodesToBrowse=[ua.BrowseDescription()])
        with pytest.raises(errors.BadNothingToDo):
            await w.send("Browse")


@pytest.mark.parametrize(
    ("start", "steps", "expected"),
    [
        (MACHINES, ["2:M"], ["Machines/M"]),  # it is reached along two references
        (standard("ObjectsFolder"), ["4:Machines", "2:M", "2:State"], ["Machines/M/State"]),
        (own("Machines/M/State"), ["<2:M", "2:Job"], ["Machines/M/Job"]),
        (MACHINES, ["4:M"], "BadNoMatch"),
        (MACHINES, ["2:M", ""], "BadBrowseNameInvalid"),
        (MACHINES, [], "BadNothingToDo"),
        (own("Nothing"), ["2:M"], "BadNodeIdUnknown"),
    ],
)
async def test_a_browse_path_leads_to_each_target_once(bench, start, steps, expected):
    kind = standard("HierarchicalReferences")
    path = [
        ua.RelativePathElement(kind, step.startswith("<"), True, ua.QualifiedName.from_string(step.lstrip("<")))
        for step in steps
    ]
    async with wire(bench) as w:
        listed = [ua.BrowsePath(start, ua.RelativePath(path))]
        (result,) = (await w.send("TranslateBrowsePathsToNodeIds", BrowsePaths=listed)).Results
    assert ([target.TargetId.Identifier for target in result.Targets] or result.StatusCode.name) == expected


async def test_registered_nodes_keep_their_ids(bench):
    async with wire(bench) as w:
        assert (await w.send("RegisterNodes", NodesToRegister=[own("Plant")])).RegisteredNodeIds == [own("Plant")]
        await w.send("UnregisterNodes", NodesToUnregister=[own("Plant")])
        with pytest.raises(errors.BadNothingToDo):
            await w.send("UnregisterNodes")
