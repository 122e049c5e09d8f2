"""A real Neo4j for tests: in a container, or with no Docker, system Java or Maven at all.

pytest's fixtures are in `nearmatch.testing.fixtures`.
"""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, Literal, overload

from nearmatch.database.local.server import Server, check_heap
from nearmatch.database.local.temporary import temporary_server
from nearmatch.model.errors import InputError
from nearmatch.testing.images import ContainerUnavailableError, image_name, require_image

if TYPE_CHECKING:
    from nearmatch.testing.container import ContainerServer, NearMatchContainer

__all__ = ["ContainerServer", "ContainerUnavailableError", "NearMatchContainer", "Server", "neo4j_server"]


@overload
def neo4j_server(
    plugin: Literal[False] = False, *, version: str | None = None, heap: str | None = None
) -> AbstractContextManager[Server]: ...


@overload
def neo4j_server(
    plugin: bool, *, version: str | None = None, heap: str | None = None, container: bool | None = None
) -> AbstractContextManager[Server | ContainerServer]: ...


def neo4j_server(
    plugin: bool = False,
    *,
    version: str | None = None,
    heap: str | None = None,
    container: bool | None = None,
) -> AbstractContextManager[Server | ContainerServer]:
    """Run an empty Neo4j Community for the length of a `with` block, which gets its `.uri` and `.auth`.

    The server listens on a free loopback port and reports to nobody. It ends, and its data is removed,
    with the block or with this process, even if the process is killed. A start takes 10 s or more, so
    share one server between tests.

    Args:
        plugin: Whether it has nearmatch's Cypher procedures.
        version: "5.26" or "2026.08", by default `NEARMATCH_NEO4J_VERSION` or else the first.
        heap: A size such as "512m".
        container: Whether a server with the plugin runs in a container. By default it does where an engine
            and the image of `make image` are at hand, and runs as a local process otherwise.
    """
    if heap:
        check_heap(heap)
    if not plugin:
        if container:
            raise InputError("nearmatch's image has the plugin. Pass plugin=True along with container=True.")
        return temporary_server(version, heap)
    if container or container is None:
        image = image_name(version)
        try:
            require_image(image)
        except ContainerUnavailableError:
            if container:
                raise
        else:
            from nearmatch.testing.container import container_server

            return container_server(image, heap)
    from nearmatch.jar.install import install_plugin

    return temporary_server(version, heap, equip=install_plugin)


def __getattr__(name: str) -> Any:
    """These need testcontainers, which the local server does without."""
    if name not in ("ContainerServer", "NearMatchContainer"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from nearmatch.testing import container

    return getattr(container, name)
