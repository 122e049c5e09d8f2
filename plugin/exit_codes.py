"""How a command or a job's step ends: its exit code, and the message for what went wrong."""

from __future__ import annotations

from nearmatch.model.errors import InputError, LimitError, NearMatchError, SearchTimeout
from nearmatch.model.messages import Spelling, spell

FAILED, BAD_INPUT, CUT_SHORT, TERMINATED = 1, 2, 3, 143


def exit_code(error: Exception) -> int:
    if isinstance(error, SearchTimeout):
        return CUT_SHORT
    return BAD_INPUT if isinstance(error, InputError | LimitError) else FAILED


def explain_error(error: Exception, spelling: Spelling) -> str:
    if isinstance(error, NearMatchError | OSError):
        return spell(error, spelling)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Load less, or count the matches first."
    return f"nearmatch has a bug: {error!r}. Set NEARMATCH_DEBUG=1 to see where."
