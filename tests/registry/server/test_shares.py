import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest

from conformance.errors import Refusal
from registry.server import shares


def test_a_heavy_visitor_has_one_thread_and_waits_for_the_rest(monkeypatch):
    monkeypatch.setattr(shares, "_LONGEST_WAIT_SECONDS", 0.05)

    async def visit():
        of = shares.Shares().of
        async with of("GET", "/@acme/timer/diff", "heavy", None):
            with pytest.raises(Refusal, match="busy"):
                async with of("GET", "/@acme/timer/1.0.0/source", "heavy", b"made up"):
                    pass
            async with of("GET", "/@acme/timer/diff", "other", None), of("GET", "/", "heavy", None):
                with pytest.raises(Refusal, match="busy"):
                    async with of("GET", "/marketplaces/m/review/@acme/timer/1.0.0", "third", None):
                        pass

    with ThreadPoolExecutor(1) as thread:  # Playwright may have an event loop in this one
        thread.submit(asyncio.run, visit()).result()
