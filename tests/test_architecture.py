import re
from collections import Counter
from graphlib import TopologicalSorter

from helpers import ROOT

# A part may import only from earlier lines.
LAYERS = """
version
support
likelihood probability
solver timings
noise
paper shapes
change_test
lightcurve lack_of_fit analysis
io
plots
report
api screening
examples
cli
__init__ __main__
"""


def test_imports_run_one_way():
    depth = {part: index for index, line in enumerate(LAYERS.splitlines()) for part in line.split()}
    backwards = []
    for path in (ROOT / "mira_trend").rglob("*.py"):
        part = path.relative_to(ROOT / "mira_trend").parts[0].removesuffix(".py")
        for imported in re.findall(r"from mira_trend(?:\.| import )(\w+)", path.read_text(encoding="utf-8")):
            if imported != part and depth[imported] >= depth[part]:
                backwards.append(f"{path.name} imports {imported}")
    assert backwards == []


def test_no_modules_import_in_a_circle():
    imports = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): re.findall(
            r"^ *from (mira_trend\.[\w.]+) import", path.read_text(encoding="utf-8"), re.MULTILINE
        )
        for path in (ROOT / "mira_trend").rglob("*.py")
    }
    assert len(list(TopologicalSorter(imports).static_order())) >= len(imports)


def test_no_two_modules_share_a_name():
    paths = (ROOT / "mira_trend").rglob("*.py")
    names = Counter(path.parent.name if path.stem == "__init__" else path.stem for path in paths)
    assert [name for name, count in names.items() if count > 1] == ["timings"]  # the package, and its class
