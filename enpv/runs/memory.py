"""Hands freed memory back to the system."""

import ctypes
import sys


def give_back() -> None:
    """glibc keeps what a worker's thread allocated for that thread, even after it is freed."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
