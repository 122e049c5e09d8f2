"""Runs the container tests on a Podman of their own, with stand-ins for the official images.

    prepare   Make the stand-in base, and the Dockerfile's layers that do not depend on nearmatch.
    build     That, and then `make image` with WHEEL, or from source if WHEEL is not set.
    test ARG  Run pytest beside Podman's service.

Images are kept in build/containers. The service and the tests get a network namespace of their own, so that
Podman's bridge and firewall rules never touch the machine's. It reaches nothing, so images are built before.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from nearmatch.database.local.releases import find_release

from . import stand_in

ROOT = Path(__file__).parents[2]
STORE = ROOT / "build" / "containers"
RUN = Path("/run", f"nearmatch-{hashlib.sha256(bytes(STORE)).hexdigest()[:8]}")  # a socket's path is short
NAMESPACES = ("unshare", "--net", "--mount", "--pid", "--mount-proc", "--kill-child")
PACKAGES = (
    *("podman", "runc", "containernetworking-plugins", "golang-github-containernetworking-plugin-dnsname"),
    *("dnsmasq-base", "iptables", "iproute2", "mmdebstrap", "docker-compose"),
)
CONTAINERS_CONF = """
[containers]
default_ulimits = []
[engine]
runtime = "runc"  # crun refuses a hybrid cgroup layout
cgroup_manager = "cgroupfs"
events_logger = "file"
tmp_dir = "{run}/libpod"
[network]
network_backend = "cni"
network_config_dir = "{run}/networks"
"""
STORAGE_CONF = """
[storage]
driver = "overlay"
graphroot = "{store}/images"
runroot = "{run}/storage"
"""


def run(*command, **options):
    subprocess.run(command, check=True, cwd=ROOT, **options)


def obstacle():
    """Return why Podman cannot be used here, if it cannot. In CI, install what is missing."""
    if sys.platform != "linux" or os.geteuid() != 0 or not shutil.which("dpkg-query"):
        return "they need root on Debian"
    status = ["dpkg-query", "--show", "--showformat=${Package} ${db:Status-Status}\n"]
    installed = subprocess.check_output(status, text=True).splitlines()
    missing = [package for package in PACKAGES if f"{package} installed" not in installed]
    if missing and not os.environ.get("CI"):
        return f"they need: apt-get install {' '.join(missing)}"
    if missing:
        apt = ["apt-get", "-qq", "-o", "DPkg::Lock::Timeout=300"]
        subprocess.run([*apt, "update"], check=False)  # it fails if any source does, even one we do not need
        run(*apt, "install", "--no-install-recommends", *missing, stdout=subprocess.DEVNULL)
    return None


def configure():
    """Point Podman away from the machine's own images and containers."""
    (RUN / "networks").mkdir(parents=True, exist_ok=True)
    STORE.mkdir(parents=True, exist_ok=True)
    for variable, text in (("CONTAINERS_CONF", CONTAINERS_CONF), ("CONTAINERS_STORAGE_CONF", STORAGE_CONF)):
        (RUN / variable).write_text(text.format(store=STORE, run=RUN))
        os.environ[variable] = str(RUN / variable)


def imported(name, fill):
    """Return the name of a stand-in, which is made again only when its recipe has changed."""
    recipe = b"".join(path.read_bytes() for path in sorted(stand_in.HERE.iterdir()) if path.is_file())
    image = f"localhost/stand-in-{name}:{hashlib.sha256(recipe).hexdigest()[:12]}"
    if subprocess.run(["podman", "image", "exists", image]).returncode:
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch).chmod(0o755)  # apt downloads as a user of its own
            root, archive = Path(scratch, "root"), Path(scratch, "root.tar")
            changes = [f"--change={instruction}" for instruction in fill(root)]
            run("tar", "--create", "--numeric-owner", "--file", archive, "--directory", root, ".")
            run("podman", "import", "--quiet", *changes, archive, image, stdout=subprocess.DEVNULL)
    return image


def make_image(*variables, flags=""):
    release = find_release()
    base = imported(f"neo4j-{release.version}", lambda root: stand_in.neo4j_image(root, release))
    line = release.version.rpartition(".")[0]
    flags = f"BUILD_FLAGS=--network=host --pull=never {flags}"  # no bridge outside the namespace
    run("make", "image", "ENGINE=podman", f"NEO4J={line}", f"BASE={base}", flags, *variables)


def prepare():
    make_image("IMAGES=stand-in-python", "WHEEL=", flags="--quiet --target=with-python")


def build():
    if os.environ.get("WHEEL"):
        make_image()
    else:
        make_image(f"RUST={imported('rust', stand_in.rust_image)}")


def remove_containers():
    run("podman", "rm", "--all", "--force", "--volumes", "--time=0", stdout=subprocess.DEVNULL)


def test(*arguments):
    # When the first process in the namespaces ends, all do. Until then the shell reaps the orphans.
    again = [sys.executable, "-m", __spec__.name, "inside", *arguments]
    os.execvp("unshare", [*NAMESPACES, "bash", "-c", '"$@"; exit', "bash", *again])


def inside(*arguments):
    run("ip", "link", "set", "lo", "up")
    run("mount", "--types=tmpfs", "none", "/run")  # Podman takes this for a reboot
    configure()
    remove_containers()  # of a run that was interrupted
    socket = RUN / "podman.sock"
    engine = {
        "DOCKER_HOST": f"unix://{socket}",
        "TESTCONTAINERS_RYUK_DISABLED": "true",  # its image cannot be pulled
        "TESTCONTAINERS_CONNECTION_MODE": "docker_host",
        "TESTCONTAINERS_HOST_OVERRIDE": "127.0.0.1",
    }
    with subprocess.Popen(["podman", "system", "service", "--time=0", engine["DOCKER_HOST"]]) as service:
        try:
            while not socket.exists():
                assert service.poll() is None, "Podman's service did not start"
                time.sleep(0.05)
            return subprocess.run(
                [sys.executable, "-m", "pytest", *arguments], env=os.environ | engine
            ).returncode
        finally:
            remove_containers()
            service.terminate()


def main(command, *arguments):
    if reason := obstacle():
        print(f"Skipping the container tests: {reason}")
        return 1 if os.environ.get("CI") else 0
    configure()
    return {"prepare": prepare, "build": build, "test": test, "inside": inside}[command](*arguments)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
