"""How much planning a count is worth. The algebra on patterns is exponential, so it must be able to stop."""

from __future__ import annotations

from nearmatch.model.limits import check_limits
from nearmatch.model.memory import result_bytes

PLANNING = "Planning the count"
STEP_SECONDS = 25e-6
MAX_STEPS = 400_000
_STEP_BYTES = 400


class Declined(Exception):
    """The algebra cannot count a task. The argument is a sentence that says why."""


class TooLong(Declined):
    """With more steps, it might."""


class Effort:
    """Counts steps and not seconds, so that a task always gets the same plan."""

    def __init__(self, steps: float = MAX_STEPS) -> None:
        self.most = min(steps, MAX_STEPS, result_bytes() // _STEP_BYTES)
        self.spent = self._checked = 0.0

    def spend(self, steps: float = 1) -> None:
        self.spent += steps
        if self.spent > self.most:
            raise TooLong("The pattern has too many relaxations and quotients.")
        if self.spent > self._checked + 64:
            self._checked = self.spent
            check_limits(PLANNING)
