"""Tasks on other processes, or on a cluster."""

import atexit
import gc

RARE_COLLECTIONS = 50_000  # new objects between garbage collections


def collect_rarely() -> None:
    """Make garbage collection rare, because it slows imports, compilation and exit.

    Call this only in a process that mse owns.
    """
    gc.set_threshold(RARE_COLLECTIONS)
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)
