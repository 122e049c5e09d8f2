"""Pressing Ctrl-C in the middle of a call."""

import _thread
import gc
import threading
from contextlib import contextmanager

import pytest


@contextmanager
def ended_by_ctrl_c(seconds):
    """The collector is off, as Python drops an interrupt that is raised in one of its callbacks."""
    timer = threading.Timer(seconds, _thread.interrupt_main)
    gc.disable()
    try:
        with pytest.raises(KeyboardInterrupt):  # noqa: PT012
            timer.start()
            yield
    finally:
        gc.enable()
    timer.join()
