"""The methods of edit-distance search, by name."""

from __future__ import annotations

from nearmatch.engine.editing import pars
from nearmatch.engine.editing.auto import search as auto
from nearmatch.engine.editing.by_threshold import ByThreshold

METHODS: dict[str, auto.Method] = {"auto": auto, "pars": ByThreshold(pars.search)}
