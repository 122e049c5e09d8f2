"""A program that runs a temporary server for as long as its own parent lives: watchdog.py FOLDER COMMAND…

A process that is killed cannot clean up, so this one does it. It ends the server and removes the folder
when its standard input closes, which the system does however the parent ends. A fork of the parent can
hold that pipe open, so it also watches for a change of parent. It prints the server's process id.
"""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
import threading


def keep(folder: str, command: list[str]) -> None:
    parent = os.getppid()
    done = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())

    def await_end_of_input() -> None:
        os.read(sys.stdin.fileno(), 1)
        done.set()

    threading.Thread(target=await_end_of_input, daemon=True).start()
    server = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=sys.stderr, cwd=folder)
    try:
        print(server.pid, flush=True)
        while os.getppid() == parent and not done.wait(0.2):
            server.poll()  # so that a server that has ended is seen to be gone
    finally:
        server.kill()
        server.wait()
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    keep(sys.argv[1], sys.argv[2:])
