"""The row is the truth: whatever happens to the broker or a worker, a verdict comes."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
import redis

from registry.publishing.pipeline import process
from tests.support.author import answer
from tests.support.programs import eventually


def lose_queued_messages(registry):
    if registry.redis:
        assert redis.Redis(port=registry.redis.port).delete("ggui")
    else:
        subprocess.run(["rm", *registry.data.glob("queue/*.msg")], check=True)


def test_a_waiting_publish_gives_202_in_the_end_and_the_sweep_finds_it(new_registry):
    registry = new_registry(GGUI_PUBLISH_WAIT_SECONDS="1")
    registry.serve("web")
    author = registry.new_author()
    accepted = author.send(author.gadget())
    assert answer(accepted, 202)["status"] == "pending"
    late = author.http.post("/conformance/check", json={"manifest": author.gadget()["manifest"]})
    answer(late, 503, "unavailable")
    lose_queued_messages(registry)
    registry.serve("worker")
    registry.serve("scheduler")
    assert author.verdict(accepted.headers["location"])["status"] == "published"


@pytest.mark.own_setup
def test_reads_go_on_while_more_publishes_wait_than_there_are_threads(new_registry):
    registry = new_registry(postgres=None)
    registry.serve("web")
    author = registry.new_author()
    bodies = [author.gadget(f"g{n}") for n in range(30)]
    with ThreadPoolExecutor(30) as pool:
        waiting = [pool.submit(author.publish, body) for body in bodies]
        eventually(lambda: len(list(registry.data.glob("queue/*.msg"))) == 30)
        assert answer(author.http.get("/search")) == {"results": []}
        assert not any(future.done() for future in waiting)
        registry.serve("worker")
    assert [future.result()["version"] for future in waiting] == ["1.0.0"] * 30


def test_work_that_a_killed_worker_held_is_taken_over(new_registry):
    registry = new_registry()
    registry.serve()
    author = registry.new_author()
    slow = "export default () => { for (const t = Date.now(); Date.now() - t < 2000; ); }"
    location = author.submit(author.blueprint(source=slow))
    eventually(lambda: answer(author.http.get(location))["status"] == "checking")
    registry.children("worker")[0].kill()
    assert author.verdict(location)["status"] == "published"


@pytest.mark.own_setup
def test_a_lasting_fault_ends_as_a_visible_failure_that_frees_the_version(new_registry):
    registry = new_registry()
    registry.serve("web")
    author = registry.new_author()
    location = author.submit(author.gadget())
    [blob] = registry.data.glob("blobs/*/*")
    blob.write_bytes(b"damaged")
    registry.serve("worker")
    registry.serve("scheduler")
    state = author.verdict(location)
    assert (state["status"], state["result"]["error"]) == ("rejected", "internal")
    assert registry.log.read_text().count("registry.publishing.pipeline: attempt") == 5
    author.publish(author.gadget())


def test_a_task_can_run_twice(author):
    state = author.verdict(location := author.submit(author.gadget()))
    process(state["id"])
    assert answer(author.http.get(location)) == state
    assert len(answer(author.http.get(author.route("timer")))["versions"]) == 1
