import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from importlib.util import resolve_name
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from plantkpi.schemas.kinds import KINDS

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "flows": {"transforms", "reliability", "schemas", "data"},
    "transforms": {"reliability", "schemas"},
    "reliability": set(),
    "schemas": set(),
    "data": set(),
}
# From the top. Parts on one level know nothing of each other.
LEVELS = (
    "flows.cli",
    "flows.orchestration",
    "flows.refresh",
    "flows.alerts",
    "flows.ingest flows.publish",
    "flows.warehouse.sums flows.warehouse.views flows.warehouse.refreshes",
    "flows.warehouse.timeline",
    "flows.warehouse.record",
    "flows.warehouse flows.cli.status",
    "flows flows.cli.terminal",
    "flows.cli.streams",
    "transforms.reading.infer transforms.studies transforms.simulated_logs",
    "transforms.reading transforms.studies.engines",
    "transforms.kpis transforms.studies.estimate",
    "transforms.studies.window",
    "transforms.studies.schedule",
    "transforms transforms.studies.shift_logs transforms.studies.tables",
    "reliability.forecast",
    "reliability.simulation",
    "reliability schemas data",
)
PRODUCT_EXTRAS = ("dask", "mysql", "postgres")
SIDE_EFFECTS = {"prefect", "prefect_dask", "distributed", "duckdb", "psycopg", "sqlalchemy"}
BARRED = {
    "transforms": SIDE_EFFECTS,
    "schemas": SIDE_EFFECTS,
    "reliability": SIDE_EFFECTS | {"polars", "pydantic", "pandera"},
}


def package_of(file):
    return ".".join(["plantkpi", *file.relative_to(ROOT).parent.parts])


def imports(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package_of(file))
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_point_one_way(folder):
    wrong = []
    for file in (ROOT / folder).rglob("*.py"):
        for name in imports(file):
            top, *inner = name.split(".")
            is_uphill = top == "plantkpi" and inner[0] not in {folder, *MAY_IMPORT[folder]}
            if is_uphill or top in BARRED.get(folder, ()):
                wrong.append((file.name, name))
    assert wrong == []


def part_of(name, parts):
    """The innermost part that holds a module."""
    return max((part for part in parts if f"{name}.".startswith(f"plantkpi.{part}.")), key=len)


def test_each_part_imports_only_those_below_it():
    order = [part for level in LEVELS for part in level.split()]
    level = {part: at for at, parts in enumerate(LEVELS) for part in parts.split()}
    wrong = []
    for file in (file for folder in MAY_IMPORT for file in (ROOT / folder).rglob("*.py")):
        own = part_of(f"{package_of(file)}.{file.stem}", order)
        for name in filter(lambda name: name.startswith("plantkpi."), imports(file)):
            part = part_of(name, order)
            if part != own and level[part] <= level[own]:
                wrong.append((file.relative_to(ROOT).as_posix(), name))
    # The public name of the flow, which is imported only when it is asked for.
    assert set(wrong) == {
        ("flows/__init__.py", "plantkpi.flows.orchestration.nightly.nightly_refresh")
    }


def test_no_code_compares_the_name_of_a_kind_of_log():
    comparison = re.compile(rf"""[=!]= ["']({"|".join(KINDS)})["']""")
    files = (file for folder in MAY_IMPORT for file in (ROOT / folder).rglob("*.py"))
    assert [file.name for file in files if comparison.search(file.read_text("utf-8"))] == []


def declared(*extras):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    optional = project["optional-dependencies"]
    lines = [*project["dependencies"], *(line for extra in extras for line in optional[extra])]
    return [each for each in map(Requirement, lines) if each.name != "plantkpi"]


@pytest.mark.parametrize(
    ("folders", "extras"),
    [
        (tuple(MAY_IMPORT), PRODUCT_EXTRAS),
        (("tests",), (*PRODUCT_EXTRAS, "dev")),
        (("benchmarks",), (*PRODUCT_EXTRAS, "dev", "benchmarks")),
    ],
    ids=["product", "tests", "benchmarks"],
)
def test_every_imported_package_is_declared(folders, extras):
    names = {canonicalize_name(each.name) for each in declared(*extras)}
    providers = packages_distributions()
    undeclared = {
        (top, str(file.relative_to(ROOT)))
        for folder in folders
        for file in (ROOT / folder).rglob("*.py")
        for top in {name.partition(".")[0] for name in imports(file)}
        if top not in {*sys.stdlib_module_names, "plantkpi", "support"}
        and not file.with_name(f"{top}.py").exists()
        and names.isdisjoint(map(canonicalize_name, providers.get(top, [top])))
    }
    assert undeclared == set()


def test_the_pinned_versions_are_those_that_the_project_allows():
    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    assert [line for line in lines if not re.fullmatch(r"[\w.-]+==[\w.]+", line)] == []
    pins = {canonicalize_name(name): pin for name, pin in (line.split("==") for line in lines)}
    wrong = [
        str(each)
        for each in declared(*PRODUCT_EXTRAS, "dev")
        if (pin := pins.get(canonicalize_name(each.name))) is None or pin not in each.specifier
    ]
    assert wrong == []


def test_only_one_module_knows_the_rules_of_zones():
    other_rules = re.compile(
        r"""(convert|replace)_time_zone\((?!None\)|"UTC"\))|time_zone=(?!"(\*|UTC)")"""
        r"""|Datetime\("\w+", (?!"UTC")|ZoneInfo\(|import pytz|(?i:at time zone|::timestamp\b)"""
    )
    files = (
        f for folder in MAY_IMPORT for e in ("py", "sql") for f in (ROOT / folder).rglob(f"*.{e}")
    )
    found = {
        str(f.relative_to(ROOT).as_posix())
        for f in files
        if other_rules.search(f.read_text("utf-8"))
    }
    # The others only check a zone's name, and convert times before 1970 or after 2100.
    assert found == {"transforms/zones.py", "schemas/section.py", "flows/publish/wall_clock.py"}


def test_help_imports_no_heavy_library():
    script = (
        "import atexit, sys; from plantkpi.flows.cli import main\n"
        "heavy = {'prefect', 'duckdb', 'polars', 'numpy'}\n"
        "atexit.register(lambda: print('loaded', heavy & set(sys.modules))); main(['--help'])"
    )
    shown = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "exit status" in shown.stdout
    assert shown.stdout.endswith("loaded set()\n")
