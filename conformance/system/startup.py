"""What makes a process of either program quick to start and to end."""

import atexit
import gc
import sys

COLLECT_EVERY = 20_000  # new objects; the usual 700 slows imports and requests


def start_quickly() -> None:
    gc.set_threshold(COLLECT_EVERY)
    atexit.register(gc.freeze)  # or Python would walk every object again as it exits
    # httpx imports its own command line, and rich with it, unless that fails.
    sys.modules.setdefault("httpx._main", None)  # type: ignore[arg-type]
