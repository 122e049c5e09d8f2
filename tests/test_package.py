import importlib
import subprocess
import sys
import tomllib
from pathlib import Path

import nearmatch as nm

RELEASED_PATHS = {
    "connection": "Database",
    "database.errors": "AccessDeniedError DatabaseError DatabaseUnavailableError",
    "database.local.server": "Server",
    "engine.sapper": "configured",
    "engine.sasum": "configured",
    "engine.treespan": "configured",
    "jobs.errors": "JobError JobFileError",
    "jobs.summary": "StepSummary",
    "loaders.cypher.estimate": "MemoryEstimate",
    "loaders.cypher.groupings": "ByAnchor ByComponent ByNeighbourhood ByQuery",
    "loaders.formats.report": "ReadReport ReadWarning RejectedRow",
    "model.array_file": "SavedFileError StaleFileError",
    "model.collection": "Collection",
    "model.edits": "Edit EditPath NewNode",
    "model.errors": "InputError LimitError MissingExtraError NearMatchError PatternError SearchTimeout "
    "UnknownIdError",
    "model.graph": "Graph",
    "model.hits": "Hit Hits",
    "model.links": "MissingLink MissingLinks",
    "model.matches": "Match Matches",
    "model.node_counts": "NodeCounts",
    "model.pairs": "Pair Pairs",
    "model.pattern": "PatternWarning",
    "model.relaxations": "Embedding Relaxations",
    "queries.cluster.errors": "ClusterError",
    "queries.patterns": "Pattern",
    "testing.container": "ContainerServer NearMatchContainer",
    "testing.images": "ContainerUnavailableError",
    "writers.importing": "ImportSummary",
    "writers.tags.errors": "TagAnnotatedError TagBusyError",
    "writers.tags.history": "TagChanges TagRun",
    "writers.tags.reading": "Tag TagContents Tagged TaggedLink",
    "writers.tags.writing": "WriteSummary",
}


def test_importing_loads_no_heavy_library():
    heavy = "{'lark', 'neo4j', 'networkx', 'pandas', 'rich', 'scipy', 'typer'}"
    program = f"import sys; from nearmatch import *; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"


def test_every_public_error_is_a_nearmatch_error():
    public = [getattr(nm, name) for name in nm.__all__]
    errors = [value for value in public if isinstance(value, type) and issubclass(value, BaseException)]
    assert len(errors) > 5
    assert all(issubclass(error, nm.NearMatchError | Warning) for error in errors)


def test_a_wheel_gets_every_sub_package():
    root = Path(__file__).parent.parent
    setuptools = tomllib.loads((root / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = [
        ".".join([package, *path.parent.relative_to(root / folder).parts])
        for package, folder in setuptools["package-dir"].items()
        for path in (root / folder).rglob("__init__.py")
    ]
    assert sorted(found) == sorted(setuptools["packages"])


def test_released_import_paths_still_import():
    for path, names in RELEASED_PATHS.items():
        module = importlib.import_module(f"nearmatch.{path}")
        for name in names.split():
            assert getattr(module, name) is getattr(nm, name, getattr(module, name))


def test_each_public_name_can_be_the_first_to_be_used():
    """Names are imported on first use, so a cycle among the modules would show in some order."""
    program = """
import sys, nearmatch as nm
for name in {getattr(nm, name).__module__: name for name in nm.__all__}.values():
    for module in [m for m in sys.modules if m.startswith("nearmatch") and not m.endswith("_kernel")]:
        del sys.modules[module]
    print(getattr(__import__("nearmatch"), name).__name__ == name)
"""
    assert set(subprocess.check_output([sys.executable, "-c", program], text=True).split()) == {"True"}
