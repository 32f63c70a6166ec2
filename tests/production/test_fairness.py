"""One visitor cannot hold up the rest. Order and memory are tested; `make bench` has the times."""

import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from accounts.database.changes import exclusive_write
from tests.support.author import answer


def test_accounts_take_turns_in_the_queue(new_registry):
    registry = new_registry(GGUI_WORKER_CONCURRENCY="1")
    registry.serve("web")
    busy, other = registry.new_author(), registry.new_author()
    places = [busy.submit(busy.folder(name=f"p{number}")) for number in range(20)]
    last_come = other.submit(other.folder())
    registry.serve("worker")
    for author, place in [*((busy, each) for each in places), (other, last_come)]:
        assert author.verdict(place)["status"] == "published"
    # Checks that run side by side end in any order, so it is their beginnings that show the turns.
    turns = re.findall(r"taking up submission (\S+)", registry.log.read_text())
    assert turns.index(last_come.rpartition("/")[2]) < 4


@pytest.mark.live
def test_reads_go_on_while_changes_wait_for_the_lock_and_those_end_in_503(author, anonymous):
    author.publish(author.folder())
    route, one_has_ended = author.route("review", "1.0.0"), threading.Event()

    def yank(_):
        response = author.http.post(f"{route}/yank", json={"reason": "Broken"})
        one_has_ended.set()
        return response

    with ThreadPoolExecutor(30) as pool:
        with exclusive_write():
            waiting = pool.map(yank, range(30))
            time.sleep(1)  # for the changes to take every thread that they can get
            answer(anonymous.get("/healthz")), answer(anonymous.get(f"{route}?uncached"))
            assert not one_has_ended.is_set()
            assert one_has_ended.wait(60)
        ends = {(each.status_code, each.headers.get("retry-after")) for each in waiting}
    assert ends == {(503, "2"), (200, None)}
