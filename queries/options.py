"""Earlier names, until their callers have switched."""

from nearmatch.model.limits import Limits

limits = Limits.starting_now
