import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import hssm_exact as hx

ROOT = Path(__file__).parent.parent
ORDER = [
    "guards",
    "arithmetic",
    "files",
    "combinatorics",
    "levels",
    "counts",
    "partitions",
    "sampling",
    "limits",
    "inference",
    "models",
    "fitting",
    "explore",
    "validation",
    "mixture",
    "cli",
]


def imports(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) - node.level + 1] if node.level else ()
            module = node.module.split(".") if node.module else []
            yield from ([*start, *module, alias.name] for alias in node.names)


def test_imports_point_up_the_list():
    assert {p.parent.name for p in ROOT.glob("hssm_exact/*/__init__.py")} <= set(ORDER)
    for path in ROOT.glob("hssm_exact/*/**/*.py"):
        layer = path.relative_to(ROOT).parts[1]
        for name in imports(path):
            assert name[0] != "proofs_check", path
            if name[0] == "hssm_exact" and name[1:] and name[1] in ORDER:
                assert ORDER.index(name[1]) <= ORDER.index(layer), (path, name)


def test_no_import_goes_in_a_circle():
    """Imports inside functions and for annotations count too."""
    files = [*ROOT.glob("hssm_exact/*/**/*.py"), *ROOT.glob("proofs_check/*/*.py")]
    modules = {p.relative_to(ROOT).with_suffix("").parts: p for p in files}
    uses = {
        module: {tuple(part) for name in imports(path) for part in (name, name[:-1])} & set(modules)
        for module, path in modules.items()
    }
    assert any(uses.values())
    graphlib.TopologicalSorter(uses).prepare()


def test_proofs_check_uses_only_the_public_interface():
    for path in ROOT.glob("proofs_check/**/*.py"):
        shared = {
            "cli.py": ["cli", "sharing"],
            "calls.py": ["explore", "purity"],
            "prover.py": ["arithmetic", "precision"],
        }.get(path.name)
        ours = [name[1:3] for name in imports(path) if name[0] == "hssm_exact"]
        assert all(name in ([], shared) for name in ours), path
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "hx":
                assert node.attr in (*hx.__all__, "__version__"), (path, node.attr)


def test_the_printed_formulas_do_not_use_the_library():
    for path in [*ROOT.glob("proofs_check/printed/*.py"), ROOT / "proofs_check/enumeration.py"]:
        assert not {"hssm_exact", "specimens"} & {part for name in imports(path) for part in name}


def test_exact_work_loads_no_heavy_package():
    code = (
        "import sys; from hssm_exact import *; Dirichlet(theta=1).num_clusters(9).mean();"
        "print(sorted({'sympy', 'numba', 'scipy', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
