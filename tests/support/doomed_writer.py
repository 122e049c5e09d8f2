"""A program that forks a writer of the tag "rings" for each line of its input, and may kill it with SIGKILL.

A line has the `variant` to write, the seconds of its `lease`, the runs to be `kept`, and the seconds to
let it `live`. The answer is how the writer ended. Forking spares each writer the imports and the search.
"""

import json
import os
import select
import signal
import sys
import time
import traceback

import nearmatch as nm
from nearmatch.writers.tags import lease, sweeping, writing
from support.faults import SMALL_BATCHES, variants

OUTCOMES = {0: "published", 4: "refused", -signal.SIGKILL: "killed"}


def write(result):
    try:
        with nm.connect() as db:
            db.write(result, "rings")
    except nm.TagBusyError:
        return 4
    except BaseException:
        traceback.print_exc()
        return 1
    return 0


def main():
    writing.LINKS_AT_ONCE, sweeping.KEYS_AT_ONCE = SMALL_BATCHES
    lease._POLL_SECONDS = 0.02
    with nm.connect() as db:
        results = variants(db)
    print("ready", flush=True)
    for order in map(json.loads, sys.stdin):
        lease.LEASE_SECONDS = order["lease"]
        sweeping.KEPT_RUNS, sweeping.KEPT_SECONDS = order["kept"], 0
        ended, alive = os.pipe()
        start = time.monotonic()
        if not (pid := os.fork()):
            os._exit(write(results[order["variant"]]))
        os.close(alive)
        if not select.select([ended], [], [], order["live"])[0]:
            os.kill(pid, signal.SIGKILL)
        code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        os.close(ended)
        print(json.dumps([OUTCOMES.get(code, "crashed"), time.monotonic() - start]), flush=True)


if __name__ == "__main__":
    main()
