"""Which registry is used, who gets the token, and what a user sees when it goes wrong."""

import pytest

from tests.support.programs import free_port
from tests.support.shell import edit_json
from tests.support.web import Reply

NOT_FOUND = Reply({"error": "not_found", "message": "No."}, 404)


def test_search_and_info(ggui, author):
    author.publish(author.gadget(description="Clears\x1b[2J the\nscreen"))
    author.publish(author.gadget("watch", connect=["https://time.example"]))
    author.publish(author.blueprint())
    first = ggui("gadget", "search", "--tag", author.tag, "--limit", "1")
    assert first.out.splitlines()[1].endswith(r"/timer  1.0.0    Clears\x1b[2J the\nscreen")
    rest = ggui("gadget", "search", "--tag", author.tag, first.err.split()[-1], "--json").json
    assert [row["artifactId"] for row in rest["results"]] == [f"{author.scope}/watch"]
    assert "https://time.example" in ggui("gadget", "info", f"{author.scope}/watch").out
    info = ggui("blueprint", "info", f"{author.scope}/note", "--json").json
    assert (info["manifest"]["name"], info["versions"][0]["version"]) == ("note", "1.0.0")


def test_install_prefers_the_project_and_all_else_the_environment(offline_ggui, new_server):
    project, environment, flag = (new_server(lambda request: NOT_FOUND) for _ in range(3))
    edit_json(offline_ggui.config_file, registry=f"{project.url}/")
    offline_ggui.environment["GGUI_REGISTRY"] = environment.url
    offline_ggui.fails("gadget", "install", "@acme/one")
    offline_ggui.fails("gadget", "info", "@acme/two")
    offline_ggui.fails("gadget", "install", "@acme/three", "--registry", flag.url)
    asked = [[r.path for r in server.requests] for server in (project, environment, flag)]
    for_a_near_name = "/search?q=%40acme%2F&limit=200"
    assert asked == [[f"/pkg/acme/{name}", for_a_near_name] for name in ("one", "two", "three")]


def test_a_registry_named_only_by_a_project_gets_no_token_unasked(offline_ggui, new_server):
    server = new_server(lambda request: NOT_FOUND)
    edit_json(offline_ggui.config_file, registry=server.url)
    offline_ggui.environment["GGUI_REGISTRY_TOKEN"] = "secret"
    elsewhere = f"http://127.0.0.1:{free_port()}"
    error = offline_ggui.fails("gadget", "install", "@acme/map", GGUI_REGISTRY=elsewhere)
    assert "--auth=bearer" in error
    offline_ggui.fails("gadget", "install", "@acme/map", "--auth=bearer")
    offline_ggui.fails("gadget", "install", "@acme/map", GGUI_REGISTRY=server.url)
    sent = [request.headers.get("authorization") for request in server.requests]
    assert sent == 2 * [None] + 4 * ["Bearer secret"]  # each also looks for a near name


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (Reply(b"<html>Bad Gateway</html>", 502), "answered 502 with text/html"),
        (Reply(b"<html>Welcome</html>"), "not a registry's JSON"),
        (Reply({"results": [{"artifactId": 1}]}), "answer is malformed"),
        (Reply(status=302, headers={"location": "/search"}), "redirects more than"),
        (Reply(status=302, headers={"location": "file:///x"}), "not an http or https URL"),
        (None, "cannot reach"),
    ],
)
def test_a_broken_registry_gives_one_clear_line(offline_ggui, new_server, reply, message):
    server = new_server(lambda request: reply)
    [line] = offline_ggui.fails("gadget", "search", "--registry", server.url).splitlines()
    assert message in line


def test_a_url_with_no_scheme_gets_a_suggestion(offline_ggui):
    error = offline_ggui.fails("gadget", "search", "--registry", "localhost:8000")
    assert "Did you mean http://localhost:8000?" in error
