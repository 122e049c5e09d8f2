from support.clusters import client  # noqa: F401
