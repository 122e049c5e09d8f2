"""Names that have moved to `memory`."""

from nearmatch.model.memory import how_to_allow_more, load_bytes, loads_within
from nearmatch.model.memory import trim_heap as give_back

__all__ = ["give_back", "how_to_allow_more", "load_bytes", "loads_within"]
