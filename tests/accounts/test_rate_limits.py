from tests.support.author import answer, http_client
from tests.support.programs import free_port
from tests.support.visitor import Visitor
from tests.support.web import Reply


def test_limits_are_shared_between_processes_and_trust_only_a_named_proxy(new_registry):
    rates = {f"GGUI_RATE_LIMIT_{action}": "2/600" for action in ("DEVICE", "PUBLISH", "CHECK")}
    registry = new_registry(GGUI_RATE_LIMITS="on", **rates)
    registry.serve("web")
    registry.settings["GGUI_PROXY_COUNT"] = "1"
    registry.serve("web", port=(port := free_port()))
    direct, proxied = http_client(registry.url), http_client(f"http://127.0.0.1:{port}")

    def device(client, forwarded_for=""):
        return client.post("/v1/auth/device", json={}, headers={"X-Forwarded-For": forwarded_for})

    answer(device(direct)), answer(device(proxied))
    refused = device(direct, "203.0.113.1")
    answer(refused, 429, "rate_limited")
    assert 0 < int(refused.headers["retry-after"]) <= 600
    statuses = [device(proxied, f"203.0.113.{n}, 2001:db8::{n}").status_code for n in range(3)]
    assert statuses == [200, 200, 429]
    for hops in (
        ["192.0.2.7:1", "192.0.2.7:2", "192.0.2.7"],
        ["[2001:db8:1::]:1"] * 2 + ["[2001:db8:1::1]"],
    ):
        assert [device(proxied, hop).status_code for hop in hops] == [200, 200, 429]

    author = registry.new_author()
    for route, usual in (("/publish", 400), ("/conformance/check", 200)):
        assert [author.http.post(route, json={}).status_code for _ in range(3)] == [
            usual,
            usual,
            429,
        ]

    tries = [Visitor(registry.url).sign_in(author.name, "wrong") for _ in range(6)]
    assert [response.status_code for response in tries] == [200] * 5 + [429]
    assert tries[-1].headers["retry-after"] == "300"


def test_the_command_waits_and_tries_again(offline_ggui, new_server):
    replies = [Reply({"error": "rate_limited"}, 429, {"Retry-After": "1"}), Reply({"results": []})]
    server = new_server(lambda request: replies.pop(0))
    assert "trying again in 1 s" in offline_ggui("gadget", "search", "--registry", server.url).err
    assert replies == []
