"""Which image has the plugin, and whether a container engine holds it."""

from __future__ import annotations

import os
from contextlib import closing

import nearmatch
from nearmatch.database.local.releases import find_release
from nearmatch.model.errors import MissingExtraError, NearMatchError

_ANSWER_SECONDS = 20


class ContainerUnavailableError(NearMatchError):
    """There is no container engine, or it lacks the image."""


def image_name(version: str | None = None) -> str:
    """Return the name that `make image` gives. Unless a version is asked for, `NEARMATCH_IMAGE` overrides it.

    The name holds nearmatch's version, so that an image left from an older one is not taken for this one's.
    """
    if version is None and (chosen := os.environ.get("NEARMATCH_IMAGE")):
        return chosen
    line = find_release(version).version.rpartition(".")[0]
    return f"nearmatch:{nearmatch.__version__}-neo4j{line}"


def require_image(image: str) -> None:
    """Raise `ContainerUnavailableError` unless an engine answers and has the image. Nothing is pulled."""
    try:
        from docker.errors import DockerException, ImageNotFound
        from testcontainers.core.docker_client import DockerClient
    except ImportError as error:
        raise ContainerUnavailableError(str(MissingExtraError.of("testing", "A container"))) from error
    try:
        with closing(DockerClient(timeout=_ANSWER_SECONDS).client) as engine:
            engine.images.get(image)
    except ImageNotFound:
        raise ContainerUnavailableError(
            f"The container engine has no image {image}. In a clone of the repository, run: make image "
            "(with NEO4J=2026.08 for that release). Or pull an image of yours, and set NEARMATCH_IMAGE."
        ) from None
    except (DockerException, OSError) as error:
        raise ContainerUnavailableError(
            "No container engine answers. Start Docker, or set DOCKER_HOST to Podman's socket."
        ) from error
