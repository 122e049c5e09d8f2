from typing import Self, final

from nearmatch.engine._kernel_algebra import *  # noqa: F403
from nearmatch.engine._kernel_cases import *  # noqa: F403
from nearmatch.engine._kernel_costs import *  # noqa: F403
from nearmatch.engine._kernel_editing import *  # noqa: F403
from nearmatch.engine._kernel_matching import *  # noqa: F403
from nearmatch.engine._kernel_papers import *  # noqa: F403
from nearmatch.engine._kernel_pars import *  # noqa: F403
from nearmatch.engine._kernel_sampling import *  # noqa: F403
from nearmatch.engine._kernel_substructure import *  # noqa: F403
from nearmatch.engine._kernel_watch import *  # noqa: F403
from nearmatch.model.graph.arrays import U32

DEBUG_BUILD: bool
SOURCE_DIGEST: str

@final
class Graph:
    def __new__(
        cls, offsets: U32, neighbours: U32, links: U32, labels: U32, types: U32, directed: bool
    ) -> Self: ...
