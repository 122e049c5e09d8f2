import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from support.server import cypher, db, no_server, server  # noqa: F401

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and the tests that send it would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data_dir():
    """The folder of benchmark data sets, which are not part of the repository."""
    if not os.environ.get("NEARMATCH_DATA"):
        pytest.skip("NEARMATCH_DATA is not set")
    return Path(os.environ["NEARMATCH_DATA"])
