import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep out other threads and processes that lock the same folder."""
    if sys.platform == "win32":
        from filelock import FileLock

        with FileLock(folder / ".ggui-busy"):
            yield
    else:
        import fcntl

        # Locking the folder itself leaves no file behind.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield
        finally:
            os.close(descriptor)
