"""Files named slow_*.py need an engine and the image. `make test-containers` provides both."""

import os

import pytest

from nearmatch.testing.images import ContainerUnavailableError, image_name, require_image


@pytest.fixture(scope="session")
def image():
    try:
        if not os.environ.get("DOCKER_HOST"):
            raise ContainerUnavailableError(
                "DOCKER_HOST names no container engine. Run: make test-containers"
            )
        require_image(image_name())
    except ContainerUnavailableError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))
    return image_name()
