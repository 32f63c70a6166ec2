"""What one heavy visitor does to the others."""

import base64
import random
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from benchmarks import report, work
from benchmarks.throughput import megabytes


def measure(registry: Any) -> None:
    heavy, other = registry.new_author(), registry.new_author()
    dice = random.Random(0)
    files = {f"data/{n}.txt": base64.b64encode(dice.randbytes(750_000)).decode() for n in range(40)}
    for version in ("1.0.0", "1.1.0"):
        heavy.publish(heavy.folder(version=version, files=files | {"note.md": version}))
    client, diff = registry.client(), f"/{heavy.scope}/review/diff"
    client.get("/").raise_for_status()
    before, health, memory = megabytes(registry), [0.0], []
    with ThreadPoolExecutor(8) as pool:
        diffs = [pool.submit(lambda: client.get(diff).raise_for_status()) for _ in range(8)]
        while not all(each.done() for each in diffs):
            health.append(report.seconds_for(lambda: client.get("/healthz").raise_for_status()))
            memory.append(megabytes(registry))
            time.sleep(0.05)
    for each in diffs:
        each.result()
    report.at_most("eight diffs in 40 MB: more memory, MB", max(memory) - before, 100)
    report.at_most("meanwhile, the slowest /healthz, s", max(health), 1)

    other.publish(other.gadget("first"))
    burst = [
        heavy.blueprint(f"b{n}", source=f"export default () => <p>{n}</p>") for n in range(200)
    ]
    with ThreadPoolExecutor(work.PUBLISHERS) as pool:
        places = list(pool.map(heavy.submit, burst))
    body = other.gadget()
    report.at_most(
        "a publish behind another's 200, s", report.seconds_for(lambda: other.publish(body)), 2
    )
    if "result" in heavy.http.get(places[-1]).json():
        raise RuntimeError("the burst was over too soon to tell")
