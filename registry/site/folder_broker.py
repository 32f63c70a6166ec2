"""kombu's filesystem transport, made safe for a reader that polls while others write.

As shipped, a message is visible before it is written, and the worker stops on the empty file.
"""

import time
import uuid
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import filesystem
from kombu.utils.json import dumps, loads


class Channel(filesystem.Channel):  # type: ignore[misc]
    def _put(self, queue: str, payload: Any, **options: Any) -> None:
        draft = Path(self.data_folder_out, f"{time.time_ns()}_{uuid.uuid4()}.draft")
        draft.write_text(dumps(payload), encoding="utf-8")
        draft.rename(draft.with_suffix(f".{queue}.msg"))

    def _get(self, queue: str) -> Any:
        for message in sorted(Path(self.data_folder_in).glob(f"*.{queue}.msg")):
            try:
                content = message.read_bytes()
                message.unlink()  # of several readers, only one succeeds
                return loads(content)
            except (FileNotFoundError, ValueError):
                continue  # taken, or cut short by a power cut; the sweep rings again
        raise Empty


class Transport(filesystem.Transport):  # type: ignore[misc]
    Channel = Channel

    def drain_events(self, connection: Any, timeout: float | None = None) -> None:
        # The worker notices a SIGTERM only between these calls.
        super().drain_events(connection, min(timeout or 0.25, 0.25))
