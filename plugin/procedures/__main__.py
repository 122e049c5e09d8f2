"""The engine's program. Its argument is the version of the jar that starts it."""

from __future__ import annotations

import os
import signal
import sys


def main(jar_version: str) -> None:
    # Whatever a library prints must go to the server's log, and not between two frames.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a console's Ctrl-C is for the server, which ends us

    from nearmatch.model.errors import InputError
    from nearmatch.procedures.catalogue import Service
    from nearmatch.procedures.relay import Relay
    from nearmatch.procedures.settings import Settings

    try:
        service = Service(Settings.from_environment(), jar_version)
    except InputError as error:
        sys.exit(str(error))
    Relay(incoming, outgoing, service.budget, service.answer).serve()
    os._exit(0)  # the server is gone, so no search is worth waiting for


if __name__ == "__main__":
    main(sys.argv[1])
