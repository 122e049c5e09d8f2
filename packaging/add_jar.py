"""Puts the procedures' jar into the wheel in a folder: add_jar.py FOLDER

Run it on a Python that has `wheel`, and the same nearmatch with its `local` extra. The jar is no part of the
build itself, so that an install from source needs neither Java nor a Maven repository.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from nearmatch.jar.build import built_jar


def add_jar(wheel: Path) -> None:
    tool = [sys.executable, "-m", "wheel"]
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([*tool, "unpack", "--dest", scratch, wheel], check=True, stdout=subprocess.DEVNULL)
        (unpacked,) = Path(scratch).iterdir()
        shutil.copyfile(jar := built_jar(), unpacked / "nearmatch" / "jar" / jar.name)
        wheel.unlink()  # the new one may list its tags in another order
        subprocess.run([*tool, "pack", "--dest-dir", wheel.parent, unpacked], check=True)


if __name__ == "__main__":
    (found,) = Path(sys.argv[1]).glob("nearmatch-*.whl")
    add_jar(found)
