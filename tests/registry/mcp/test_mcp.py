import pytest
from django.utils import timezone

from conformance import filenames
from registry.models import Artifact, Version
from registry.models.blob import storage_name
from tests.support.agent import Agent
from tests.support.author import answer, b64
from tests.support.visitor import text_of

pytestmark = pytest.mark.live

CATALOG = {
    "login-form": "Login form",
    "forecast": "Weather for the week",
    "basket": "Shopping cart with a total",
    "inbox": "List of email messages",
    "agenda": "Calendar of appointments",
}
PARAPHRASES = {
    "sign in screen": "login-form",
    "will it rain": "forecast",
    "checkout my purchases": "basket",
    "unread mail": "inbox",
    "schedule a meeting": "agenda",
}
PING = {"jsonrpc": "2.0", "id": 1, "method": "ping"}


@pytest.fixture
def agent(author):
    return Agent(author.url, author.token)


def names(result):
    return [row["artifactId"].split("/")[1] for row in result["results"]]


def test_the_sdk_lists_and_calls_its_tools(agent, author, ggui):
    contract = {
        "propsSpec": {
            "properties": {
                "title": {"schema": {"type": "string"}, "required": True, "sourceTool": author.tag}
            }
        },
        "actionSpec": {"save": {"label": "Save"}},
    }
    author.publish(author.blueprint(version="1.0.0+b", description="A note.", contract=contract))
    author.publish(author.gadget() | {"style": b64(b"a{}")})
    author.publish(author.gadget("watch"))
    Artifact.objects.filter(scope__name=author.scope).update(featured_at=timezone.now())
    assert len(agent.tools()) == 5

    note = f"{author.scope}/note"
    featured = [row["id"] for row in agent.call("list_featured_blueprints")["blueprints"]]
    Artifact.objects.filter(scope__name=author.scope).update(featured_at=None)
    assert [each for each in featured if author.scope in each] == [f"{note}@1.0.0+b"]
    [match] = agent.call("search_blueprints", query="memo", tool=author.tag)["results"]
    assert match["props"] == [
        {"name": "title", "type": "string", "required": True, "description": ""}
    ]
    assert (match["callbacks"], match["version"]) == (["save"], "1.0.0+b") and 0 < match[
        "score"
    ] < 1
    for spelling in (note, match["id"], f"{author.tag}:note:1.0.0_b"):
        assert "react/jsx-runtime" in agent.call("render_blueprint", blueprintId=spelling)["code"]
    assert "is a gadget" in agent.call("render_blueprint", blueprintId=f"{author.scope}/timer")

    first = agent.call("list_gadgets", query=author.tag, limit=1)
    second = agent.call("list_gadgets", query=author.tag, cursor=first["nextCursor"])
    ggui("gadget", "install", f"{author.scope}/timer")
    assert second == {"gadgets": ggui.config["app"]["gadgets"]}
    assert "limit" in agent.call("search_blueprints", query="a", limit=0)


def test_a_paraphrase_finds_its_blueprint_for_agents_and_in_the_catalog(agent, author, visit):
    for name, description in CATALOG.items():
        author.publish(
            author.blueprint(name, description=description, mcpTools=[{"tool": author.tag}])
        )
    for query, expected in (PARAPHRASES | {"inbox": "inbox"}).items():
        assert (query, names(agent.call("search_blueprints", query=query, tool=author.tag))[0]) == (
            query,
            expected,
        )
    assert "forecast" in names(agent.call("search_blueprints", query="will it rain"))
    page = text_of(visit().get("/browse", q="sign in screen", tag=author.tag))
    assert f"closest in meaning. {author.scope}/login-form" in page


def test_what_is_private_or_withdrawn_is_not_offered(agent, author, stranger):
    bound = {"mcpTools": [{"tool": author.tag}]}
    author.publish(author.blueprint("secret", visibility="private", **bound))
    for version in ("1.0.0", "1.1.0"):
        author.publish(author.blueprint(version=version, **bound))

    def offered(who):
        found = who.call("search_blueprints", query="secret note", tool=author.tag)
        return sorted(row["id"].split("/")[1] for row in found["results"])

    assert offered(agent) == ["note@1.1.0", "secret@1.0.0"]
    author.yank("note", "1.1.0", "Wrong")
    for outsider in (Agent(author.url), Agent(author.url, stranger.token)):
        assert offered(outsider) == ["note@1.0.0"]
        assert "no such artifact" in outsider.call(
            "render_blueprint", blueprintId=f"{author.scope}/secret"
        )
    assert "withdrawn: Wrong" in agent.call(
        "render_blueprint", blueprintId=f"{author.scope}/note@1.1.0"
    )


def test_host_origin_and_token_are_checked(anonymous, registry):
    def status(**headers):
        return anonymous.post(
            "/mcp", json=PING, headers={"Accept": "application/json, text/event-stream"} | headers
        ).status_code

    assert (status(), status(Origin=registry.url)) == (200, 200)
    assert (status(Host="rebound.example"), status(Origin="https://evil.example")) == (421, 403)
    assert status(Authorization="Bearer wrong") == 401
    answer(anonymous.get("/mcp"), 405, "method_not_allowed")


def test_a_query_of_hundreds_of_words_is_answered(agent):
    query = " ".join(chr(0x4E00 + n) for n in range(500))
    assert agent.call("search_blueprints", query=query)["query"] == query


def test_a_tool_names_an_outage(agent, author, registry):
    author.publish(author.blueprint(source=f'export default () => "{author.tag}"'))
    digest = Version.objects.get(published_by=author.user).digests[filenames.MODULE]
    (registry.data / "blobs" / storage_name(digest)).unlink()
    failure = agent.call("render_blueprint", blueprintId=f"{author.scope}/note")
    assert failure == "the registry's file storage is failing; try again soon"


def test_plugins_and_skills_are_found_with_where_to_install_them(author, ggui):
    ggui(
        "skill", "publish", ggui.create("skill", f"{author.scope}/memo", "--description", "Writes.")
    )
    author.publish(author.folder())
    author.publish(author.folder(name="secret", visibility="private"))
    url, agent = author.marketplace("memo"), Agent(author.url)
    assert len(agent.call("search_plugins", query=author.tag)["plugins"]) == 2
    [skill] = agent.call("search_plugins", query=author.tag, kind="skill")["plugins"]
    assert skill["skills"] == [{"name": "memo", "description": "Writes."}]
    assert skill["marketplaces"] == [{"url": url, "install": f"memo@{author.tag}"}]
