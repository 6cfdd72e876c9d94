import ast
import re
import runpy
import subprocess
import sys

from demultiple.madagascar.installed import entry_points
from support import ROOT

LAYERS = [
    {"errors"},
    {"runtime"},
    {"axes"},
    {"params"},
    {"transforms"},
    {"solvers"},
    {"matching"},
    {"methods"},
    {"files"},
    {"survey"},
    {"marine"},
    {"prediction"},
    {"synth"},
    {"stream"},
    {"qc"},
    {"cli", "api"},
    {"madagascar"},
    {"proj", "plugin"},
    {"recipes"},
]


def test_imports_run_one_way():
    level = {part: k for k, parts in enumerate(LAYERS) for part in parts}
    library, edges = ROOT / "user/demultiple", set()
    for path in set(library.glob("**/*.py")) - {library / "__init__.py"}:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".") for alias in node.names]
                part = path.relative_to(library).parts[0].removesuffix(".py")
                edges |= {(part, name[1]) for name in names if name[0] == "demultiple" and name[1] != part}
    assert ("methods", "matching") in edges
    assert not {(user, used) for user, used in edges if level[used] >= level[user]}


def test_a_key_has_one_type_and_unit_in_every_program():
    seen = {}
    for point in entry_points().values():
        for p in point.load().params:
            assert seen.setdefault(p.name, (p.kind, p.unit_text)) == (p.kind, p.unit_text), (point.name, p.name)


def test_self_doc_loads_nothing_heavy():
    imports = "; ".join(f"import {point.module}" for point in entry_points().values())
    heavy = {"numba", "matplotlib", "scipy.fft", "segyio", "pywt", "curvelets", "distributed", "tqdm"}
    code = f"import sys; {imports}; print({heavy} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_the_reference_page_is_current():
    assert (ROOT / "docs/reference.md").read_text() == runpy.run_path(ROOT / "docs/reference.py")["page"]() + "\n"


def test_nothing_above_files_knows_a_format_of_traces():
    library = ROOT / "user/demultiple"
    paths = {*library.glob("**/*.py"), *ROOT.glob("programs/*.py")} - set(library.glob("files/**/*.py"))
    assert not [path for path in paths if re.search("SegyInput|SegyOutput|RsfInput", path.read_text())]
