import ast
from graphlib import TopologicalSorter

from tests.shops import ROOT


def test_no_files_import_each_other():
    paths = [path for path in (ROOT / "shopsim").rglob("*.py") if path.stem != "__init__"]
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in paths}

    def imported(path):
        statements = (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom))
        names = {
            name for node in statements for own in node.names for name in (node.module, f"{node.module}.{own.name}")
        }
        return names & modules.keys()

    order = list(TopologicalSorter({name: imported(path) for name, path in modules.items()}).static_order())
    assert order.index("shopsim.domain.shop") < order.index("shopsim.plant.plant")
