"""The earlier import paths of public names, which programs and pickles may hold."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "engine.sapper": "engine.matching.sapper",
    "engine.sasum": "engine.matching.sasum",
    "engine.treespan": "engine.matching.treespan",
    "model.array_file": "model.storage.array_file",
    "model.collection": "model.graph.collection",
    "model.edits": "model.results.edits",
    "model.hits": "model.results.hits",
    "model.links": "model.results.links",
    "model.matches": "model.results.matches",
    "model.molecules": "model.convert.molecules",
    "model.node_counts": "model.results.node_counts",
    "model.pairs": "model.results.pairs",
    "model.relaxations": "model.results.relaxations",
    "model.saved_collection": "model.storage.collection",
    "model.saved_graph": "model.storage.graph",
    "watching": "progress_display",
}


class MovedModules:
    """An import hook that answers for an earlier path with the module at its present one."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        return ModuleSpec(name, self) if package == "nearmatch" and rest in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        present = MOVED[module.__name__.removeprefix("nearmatch.")]
        sys.modules[module.__name__] = import_module(f"nearmatch.{present}")


sys.meta_path.insert(0, MovedModules())
