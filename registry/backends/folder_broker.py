"""kombu's filesystem transport, made safe for a reader that polls while others write.

As shipped, a message is visible before it is written, and the worker stops on the empty file.
"""

import os
import time
import uuid
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import filesystem
from kombu.utils.json import dumps, loads

SHORTEST_PAUSE, LONGEST_PAUSE = 0.004, 0.025


class Channel(filesystem.Channel):
    def _put(self, queue: str, message: Any, **options: Any) -> None:  # type: ignore[override]
        draft = Path(self.data_folder_out, f"{time.time_ns()}_{uuid.uuid4()}.draft")
        try:
            draft.write_text(dumps(message), encoding="utf-8")
            draft.rename(draft.with_suffix(f".{queue}.msg"))
        except OSError:
            draft.unlink(missing_ok=True)
            raise

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        for file in sorted(Path(self.data_folder_in).glob(f"*.{queue}.msg")):
            try:
                content = file.read_bytes()
                file.unlink()  # of several readers, only one succeeds
                return loads(content)
            except (FileNotFoundError, ValueError):
                continue  # taken, or cut short by a power cut; the sweep queues it again
        raise Empty


class Transport(filesystem.Transport):
    Channel = Channel
    _pause = SHORTEST_PAUSE

    def drain_events(self, connection: Any, timeout: float | None = None, **_: Any) -> None:
        """Looks often while messages come, and costs next to nothing while none does."""
        folder = connection.client.transport_options["data_folder_in"]
        # The worker notices a SIGTERM only between these calls.
        deadline = time.monotonic() + min(timeout or 0.25, 0.25)
        while not any(name.endswith(".msg") for name in os.listdir(folder)):  # noqa: PTH208
            if time.monotonic() > deadline:
                raise TimeoutError
            time.sleep(self._pause)
            self._pause = min(self._pause * 1.1, LONGEST_PAUSE)
        self._pause = SHORTEST_PAUSE
        super().drain_events(connection, timeout=LONGEST_PAUSE)
