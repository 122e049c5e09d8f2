"""Neo4j with the plugin, through testcontainers."""

from __future__ import annotations

import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, Self

from nearmatch.connecting import connect
from nearmatch.connection import Database
from nearmatch.database.errors import ConflictError, DatabaseError, DatabaseUnavailableError
from nearmatch.database.local.server import HOST, START_SECONDS, USER, check_heap
from nearmatch.model.errors import MissingExtraError
from nearmatch.testing.images import image_name, require_image

try:
    from testcontainers.community.neo4j import Neo4jContainer
    from testcontainers.core.config import ConnectionMode
except ImportError as error:
    raise MissingExtraError.of("testing", "A container") from error


class NearMatchContainer(Neo4jContainer):
    """testcontainers' `Neo4jContainer` on the image of `make image`. It is ready when the plugin answers.

    Args:
        image: The default is `NEARMATCH_IMAGE`, or else what `make image` built for this nearmatch. It must
            be in the engine already: `ContainerUnavailableError` says what is missing.
        password: The default is a random one.
        heap: A size such as "512m".
    """

    def __init__(
        self,
        image: str | None = None,
        *,
        password: str | None = None,
        heap: str | None = None,
        **options: Any,
    ) -> None:
        image = image or image_name()
        require_image(image)
        super().__init__(image, password=password or secrets.token_hex(16), username=USER, **options)
        self.image = image  # without the prefix of a registry's mirror, which does not have it
        if heap:
            self.with_env("NEO4J_server_memory_heap_max__size", check_heap(heap))
        engine = self.get_docker_client()
        self._on_this_machine = (
            engine.host() in ("localhost", HOST)
            and engine.get_connection_mode() == ConnectionMode.docker_host
        )

    @property
    def uri(self) -> str:
        return self.get_connection_url()

    @property
    def auth(self) -> tuple[str, str]:
        return self.username, self.password

    def connect(self) -> Database:
        """Return `nearmatch.connect` to this server."""
        return connect(self.uri, auth=self.auth, database="neo4j")

    def get_container_host_ip(self) -> str:
        return HOST if self._on_this_machine else super().get_container_host_ip()

    def start(self) -> Self:
        if self._on_this_machine:  # testcontainers would publish on every address
            self.ports = {port: (HOST, outer) for port, outer in self.ports.items()}  # type: ignore[misc]
        return super().start()

    def _connect(self) -> None:
        with self._when_up() as db:
            try:
                db._runner.query("CALL nearmatch.version()")
            except DatabaseError as error:
                raise DatabaseError(
                    f"The plugin does not answer in {self.image}. Build the image with: make image. {error}"
                ) from error

    def _when_up(self) -> Database:
        deadline = time.monotonic() + START_SECONDS
        wrapped = self.get_wrapped_container()
        while time.monotonic() < deadline:
            wrapped.reload()
            if wrapped.status not in ("created", "running"):
                break
            # testcontainers raises the last two if the container ends while its port is looked up.
            with suppress(DatabaseUnavailableError, ConflictError, ConnectionError, RuntimeError):
                return self.connect()
            time.sleep(0.5)
        ending = wrapped.logs(tail=12).decode(errors="replace")
        raise DatabaseError(f"Neo4j did not start in {self.image}. Its last words were:\n{ending}")


@dataclass(frozen=True)
class ContainerServer:
    """How to reach a server that runs in a container."""

    uri: str
    auth: tuple[str, str] = field(repr=False)
    version: str
    container: NearMatchContainer

    @property
    def environment(self) -> dict[str, str]:
        """The variables through which `connect` and the command line find this server."""
        return dict(
            zip(("NEO4J_URI", "NEO4J_USERNAME", "NEO4J_PASSWORD"), (self.uri, *self.auth), strict=True)
        )


@contextmanager
def container_server(image: str, heap: str | None) -> Iterator[ContainerServer]:
    with NearMatchContainer(image, heap=heap) as container:
        with container.connect() as db:
            parts = db._runner.query("CALL dbms.components()")
        version = next(part["versions"][0] for part in parts if part["name"] == "Neo4j Kernel")
        yield ContainerServer(container.uri, container.auth, version, container)
