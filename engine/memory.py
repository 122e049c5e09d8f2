"""How much memory one result may take."""

from nearmatch.model.memory import result_bytes

__all__ = ["result_bytes"]
