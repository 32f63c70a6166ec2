"""`make soak`: work from several accounts, under faults at random, and then a check of it all."""

import argparse
import random
import shutil
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import psutil

from tests.soak.accounts import Account
from tests.soak.wires import Wire
from tests.support.programs import eventually
from tests.support.registry import Registry
from tests.support.services import S3, Postgres


def kill_one(registry, role, dice):
    with suppress(psutil.Error, IndexError):
        parent = registry.children(role)[0]
        family = [parent, *parent.children(recursive=True)]
        for process in dice.choice([family, family[-1:]]):
            process.kill()


def is_ready(registry):
    with suppress(httpx.TransportError):
        return registry.client().get("/readyz").status_code == 200


def start(folder, cleanup):
    cleanup((postgres := Postgres()).remove)
    cleanup((s3 := S3().start()).stop)
    s3.create_bucket()
    registry = Registry(folder, postgres, GGUI_PUBLISH_WAIT_SECONDS="5", **s3.settings)
    cleanup(registry.prepare().close)
    wires = {}
    for name, setting, port in (
        ("database", "DATABASE_URL", postgres.port),
        ("broker", "REDIS_URL", registry.redis.port),
        ("storage", "AWS_ENDPOINT_URL", s3.port),
    ):
        wires[name] = wire = Wire(port)
        registry.settings[setting] = registry.settings[setting].replace(f":{port}", f":{wire.port}")
    registry.serve()
    return registry, wires


def soak(folder, options, cleanup):
    dice, done, faults = random.Random(options.seed), threading.Event(), Counter()
    registry, wires = start(folder, cleanup)
    accounts = [Account(registry.new_author(), folder, dice.random()) for _ in range(4)]
    threads = [threading.Thread(target=each.work, args=[done], daemon=True) for each in accounts]
    for thread in threads:
        thread.start()
    deadline = time.monotonic() + 60 * options.minutes
    while faults.total() < options.faults and time.monotonic() < deadline:
        [part] = dice.choices([*wires, "web", "worker", "scheduler"], [5, 5, 5, 1, 1, 1])
        if part in wires:
            wires[part].cut(dice.uniform(0.02, 0.6))
        else:
            kill_one(registry, part, dice)
            time.sleep(2)
        faults[part] += 1
        time.sleep(dice.uniform(0.1, 1))
        if registry.processes[-1].poll() is not None:  # as an init system would
            registry.processes.pop()
            registry.serve()
            faults["all"] += 1
    done.set()
    for thread in threads:
        thread.join()
    eventually(lambda: is_ready(registry), 120)
    wrong = [fault for account in accounts for fault in account.check()]
    checked = registry.manage("fsck")
    print(f"{faults.total()} faults: {dict(faults)}")
    print(f"Work: {dict(sorted(sum((each.counts for each in accounts), Counter()).items()))}")
    print(f"fsck: {checked.stdout.strip()}", *wrong, sep="\n")
    return bool(wrong or checked.returncode or faults.total() < options.faults)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("make soak ARGS=")
    parser.add_argument("--faults", type=int, default=500)
    parser.add_argument("--minutes", type=float, default=20, help="fail if they take longer")
    parser.add_argument("--seed", type=int, default=1)
    folder = Path(tempfile.mkdtemp(prefix="ggui-soak-"))
    with ExitStack() as stack:
        if soak(folder, parser.parse_args(), stack.callback):
            sys.exit(f"The log is {folder}/serve.log")
    shutil.rmtree(folder)
