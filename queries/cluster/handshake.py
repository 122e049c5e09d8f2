"""The one function that Dask is given to run. It first makes sure that the worker has this very nearmatch.

Two releases may cut a search differently, and their pieces would add up to a wrong answer.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from nearmatch.engine import _kernel

_LAYERS = ("engine", "model", "queries")


@cache
def describe_release() -> str:
    """The version, and a digest of the searching code, since an install from git can be any commit."""
    # The kernel counts by its source and not its binary, as each worker may have built its own.
    root, digest = Path(__file__).parents[2], hashlib.sha256(_kernel.SOURCE_DIGEST.encode())
    for name in sorted(path.as_posix() for layer in _LAYERS for path in (root / layer).rglob("*.py")):
        digest.update(Path(name).read_text(encoding="utf-8").encode())
    return f"{import_module('nearmatch').__version__} ({digest.hexdigest()[:8]})"


def make_task_function() -> Callable[..., tuple[str, str | None, Any]]:
    """Return a function that gives the worker's address, what it has if not `wanted`, and the call's result.

    It is nested and names nothing outside itself, so it is pickled whole and runs where nearmatch is not.
    """

    def nearmatch(wanted: str, call: bytes, *data: object) -> tuple[str, str | None, Any]:
        import pickle

        from distributed import get_worker

        address = get_worker().address
        try:
            from nearmatch.queries.cluster.handshake import describe_release
        except ImportError as error:
            older = str(error.name).startswith("nearmatch.queries")
            return address, "has an older nearmatch" if older else f"cannot import nearmatch ({error})", None
        if describe_release() != wanted:
            return address, f"has nearmatch {describe_release()}", None
        return address, None, pickle.loads(call)(*data)

    return nearmatch
