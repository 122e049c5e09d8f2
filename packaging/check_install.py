"""Installs nearmatch into a fresh environment, and runs the demo and `plugin install` from another folder.

    check_install.py FOLDER   From the wheel in a folder. The PATH has no Rust, compiler or Java.
    check_install.py URL      From source, at a git URL.

It needs only the standard library.
"""

import os
import subprocess
import sys
import sysconfig
import tempfile
import venv
import zipfile
from pathlib import Path


class Environment:
    def __init__(self, folder: Path, *, has_tools: bool) -> None:
        venv.create(folder / "venv", with_pip=True, symlinks=os.name != "nt")
        self.folder = folder
        self.scripts = Path(sysconfig.get_path("scripts", "venv", {"base": str(folder / "venv")}))
        self.variables = {
            name: value for name, value in os.environ.items() if not name.startswith(("NEO4J_", "PYTHON"))
        } | {"NEARMATCH_HOME": str(folder / "home"), "PYTHONUTF8": "1"}
        if not has_tools:
            self.variables["PATH"] = str(self.scripts)

    def run(self, program: str, *arguments: str, **variables: str) -> str:
        command = [str(self.scripts / program), *arguments]
        environment = self.variables | variables
        return subprocess.check_output(command, cwd=self.folder, env=environment, encoding="utf-8")


def require(holds: bool, complaint: str) -> None:
    if not holds:
        sys.exit(complaint)


def check_plugin(environment: Environment, **variables: str) -> None:
    plugins = environment.folder / "neo4j" / "plugins"
    plugins.mkdir(parents=True)
    environment.run("nearmatch", "plugin", "install", "--neo4j-home", str(plugins.parent), **variables)
    require((plugins / "nearmatch.jar").exists(), "plugin install wrote no jar.")


def check_demo(environment: Environment) -> None:
    try:
        said = environment.run("nearmatch", "demo")
    finally:
        environment.run("nearmatch", "local", "stop")
    require("It finds 12 of the 12 rings" in said, f"The demo did not find its rings:\n{said}")
    # The demo offers this call only once the server has answered that jar and engine agree.
    require("\nCALL nearmatch.match.stream" in said, f"The demo's server has no procedures:\n{said}")


def check_wheel(wheel: Path, scratch: Path) -> None:
    with zipfile.ZipFile(wheel) as archive:
        kernels = [name for name in archive.namelist() if name.endswith((".so", ".pyd"))]
    require(len(kernels) == 1, f"The wheel should hold one kernel, and holds {kernels}.")
    environment = Environment(scratch, has_tools=False)
    environment.run("pip", "install", "--quiet", "--only-binary=:all:", str(wheel))
    check_plugin(environment, NEARMATCH_CACHE=str(scratch / "cache"))
    require(not (scratch / "cache").exists(), "plugin install downloaded or compiled something.")
    environment.run("pip", "install", "--quiet", "--only-binary=:all:", f"{wheel}[local]")
    check_demo(environment)


def check_source(url: str, scratch: Path) -> None:
    environment = Environment(scratch, has_tools=True)
    environment.run("pip", "install", "--quiet", f"nearmatch[local] @ {url}")
    check_plugin(environment)
    check_demo(environment)


def main(source: str) -> None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        if source.startswith("git+"):
            check_source(source, Path(scratch))
        else:
            (wheel,) = Path(source).absolute().glob("nearmatch-*.whl")
            check_wheel(wheel, Path(scratch))
    print(f"The demo and the plugin work when nearmatch is installed from {source}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
