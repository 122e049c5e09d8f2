from typing import Self, final

from nearmatch.model.arrays import U32

# ---- graphs

DEBUG_BUILD: bool

@final
class Graph:
    def __new__(
        cls, offsets: U32, neighbours: U32, links: U32, labels: U32, types: U32, directed: bool
    ) -> Self: ...

# ---- matching

# ---- the matching papers

# ---- edit distance

# ---- substructure distance
