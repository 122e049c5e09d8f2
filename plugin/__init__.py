"""Exact near matches and edit-distance search for Neo4j graphs.

`__init__.pyi` lists the public names. Each is imported on first use.
"""

import lazy_loader

from nearmatch import moved_modules  # noqa: F401

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
