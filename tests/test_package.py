import subprocess
import sys
import tomllib
from pathlib import Path

import nearmatch as nm


def test_importing_loads_no_heavy_library():
    heavy = "{'lark', 'neo4j', 'networkx', 'pandas', 'rich', 'scipy', 'typer'}"
    program = f"import sys, nearmatch; print(sorted({heavy} & set(sys.modules)))"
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
