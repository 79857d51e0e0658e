"""Tasks on other processes, or on a cluster."""

import atexit
import gc

RARE_COLLECTIONS = 50_000  # new objects between garbage collections


def collect_rarely() -> None:
    """Set up a process of our own. Python's usual garbage collections slow imports, compiles and the exit."""
    gc.set_threshold(RARE_COLLECTIONS)
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)
