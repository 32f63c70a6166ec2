"""`make soak`: work from several accounts, under faults at random, and then a check of it all."""

import argparse
import random
import shutil
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.soak.accounts import Account
from tests.soak.site import Site

_FAULTS_BETWEEN_RESTORES = 400
_FAULTS_LOST_BY_A_RESTORE = 30


@contextmanager
def paused(accounts):
    with ExitStack() as stack:
        for account in accounts:
            stack.enter_context(account.busy)
        yield


def strike(site, dice):
    weights = dict.fromkeys(site.wires, 4) | {"cache": 4, "web": 1, "worker": 1, "scheduler": 1}
    [part] = dice.choices(list(weights), weights.values())
    if part in site.wires:
        site.wires[part].cut(dice.uniform(0.02, 0.6))
    elif part == "cache":
        site.damage_a_cache(dice)
    else:
        site.kill_one(part, dice)
        time.sleep(2)
    time.sleep(dice.uniform(0.1, 1))
    return part


def differences_of_git(site, accounts):
    """Each host must serve what a host with no cache would."""
    site.wait_until_ready()
    time.sleep(2)
    served = [account.refs() for account in accounts]
    site.main.stop()
    shutil.rmtree(site.main.data / "git")
    site.keep_running()
    for account, listings in zip(accounts, served, strict=True):
        if len({*listings, *account.refs()}) > 1:
            yield f"the hosts differ in {account.author.tag}"


def soak(folder, options, cleanup):
    dice, done, faults = random.Random(options.seed), threading.Event(), Counter()
    site = Site(folder, cleanup, options.s3_port)
    hosts = [site.main.url, site.far.url]
    accounts = [Account(site.main.new_author(), hosts, folder, dice.random()) for _ in range(4)]
    threads = [threading.Thread(target=each.work, args=[done], daemon=True) for each in accounts]
    for thread in threads:
        thread.start()
    deadline = time.monotonic() + 60 * options.minutes
    for number in range(options.faults):
        if time.monotonic() > deadline:
            break
        if number % _FAULTS_BETWEEN_RESTORES == 100:
            with paused(accounts):
                site.back_up()
                notes = [account.notes() for account in accounts]
        if number % _FAULTS_BETWEEN_RESTORES == 100 + _FAULTS_LOST_BY_A_RESTORE:
            with paused(accounts):
                site.restore()
                for account, earlier in zip(accounts, notes, strict=True):
                    account.go_back_to(earlier)
            faults["restore"] += 1
        faults[strike(site, dice)] += 1
        faults["all"] += site.keep_running()
    done.set()
    for thread in threads:
        thread.join()
    site.wait_until_ready()
    wrong = [fault for account in accounts for fault in account.check()]
    wrong += differences_of_git(site, accounts)
    checked = site.main.manage("fsck")
    print(f"{faults.total()} faults: {dict(faults)}")
    print(f"Work: {dict(sorted(sum((each.counts for each in accounts), Counter()).items()))}")
    print(f"fsck: {checked.stdout.strip()}", *wrong, sep="\n")
    return bool(wrong or checked.returncode or faults.total() < options.faults)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("make soak ARGS=")
    parser.add_argument("--faults", type=int, default=500)
    parser.add_argument("--minutes", type=float, default=20, help="fail if they take longer")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--s3-port", type=int, help="of an S3 server on loopback, with the bucket `registry`"
    )
    folder = Path(tempfile.mkdtemp(prefix="ggui-soak-"))
    with ExitStack() as stack:
        if soak(folder, parser.parse_args(), stack.callback):
            sys.exit(f"The log is {folder}/serve.log")
    shutil.rmtree(folder)
