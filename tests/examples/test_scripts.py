"""The Python scripts in examples/. The other two examples need the image, and run in tests/containers."""

import runpy
from pathlib import Path

import pytest

pytestmark = pytest.mark.neo4j

EXAMPLES = Path(__file__).parents[2] / "examples"
RINGS = "Ann Bob Cy with 0 missing\nDee Eve Flo with 1 missing\n"
PRINTED = {
    "with_driver.py": f"{RINGS}In a closed ring: Ann Bob Cy\n",
    "with_py2neo.py": f"In memory: [1, 1]\n{RINGS}From Cypher: 2\n",
}


@pytest.mark.parametrize("script", sorted(path.name for path in EXAMPLES.glob("with_*.py")))
@pytest.mark.usefixtures("server")
def test_a_script_prints_its_rings_twice_over(script, capsys):
    for _ in range(2):
        runpy.run_path(EXAMPLES / script)
        assert capsys.readouterr().out == PRINTED[script]
