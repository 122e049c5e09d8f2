"""Dask clusters for tests: in this process, or of worker processes on 127.0.0.1. None has a dashboard."""

import logging
import time
from contextlib import contextmanager

import dask
import pytest
from distributed import Client, LocalCluster


@contextmanager
def local_client(workers=2, threads=1, *, processes=False):
    with (
        # A cluster gives up on a worker that is slow to restart.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "10m"}),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            processes=processes,
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address=None,
            # Even without a dashboard there is a status page, by default on a fixed port.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address=None,
            memory_limit=None,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    """Three threads, on two workers in this process."""
    with local_client(workers=1, threads=2) as client:
        cluster = client.cluster
        cluster.new_spec["options"] = cluster.new_spec["options"] | {"nthreads": 1}
        cluster.scale(2)
        client.wait_for_workers(2)
        yield client


def eventually(condition, seconds=30):
    """Wait until a condition holds, and return its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.01)
    return value
