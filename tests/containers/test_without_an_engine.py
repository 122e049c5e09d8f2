"""`nearmatch.testing` where there is no container engine."""

import subprocess
from pathlib import Path

import pytest

import nearmatch as nm
from nearmatch.testing import ContainerUnavailableError, NearMatchContainer, neo4j_server
from nearmatch.testing.images import image_name

pytestmark = pytest.mark.usefixtures("no_server")

ROOT = Path(__file__).parents[2]


def test_a_container_that_is_insisted_on_is_refused_with_the_reason():
    for start in (NearMatchContainer, lambda: neo4j_server(plugin=True, container=True)):
        with pytest.raises(ContainerUnavailableError, match="No container engine answers"):
            start()
    with pytest.raises(nm.InputError, match="plugin=True"):
        neo4j_server(container=True)


def test_the_image_s_name_is_the_one_that_make_gives(monkeypatch):
    for version in ("5.26", "2026.08"):
        command = ["make", "--dry-run", "image", "ENGINE=podman", f"NEO4J={version}"]
        assert f"--tag {image_name(version)} " in subprocess.check_output(command, cwd=ROOT, text=True)
    monkeypatch.setenv("NEARMATCH_IMAGE", "ours:1")
    assert image_name() == "ours:1"
    assert image_name("5").endswith("neo4j5.26")
