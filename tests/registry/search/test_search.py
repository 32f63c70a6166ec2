import random

import pytest
from django.test import Client

from registry.search.cursors import encode_cursor
from tests.support.author import CODE, EXPORT, answer


def page(author, client=None, /, **query):
    return answer((client or author.http).get("/search", params={"tag": author.tag} | query))


def names(author, client=None, /, **query):
    return [row["artifactId"].split("/")[1] for row in page(author, client, **query)["results"]]


def test_filters(author):
    exports = [EXPORT, {k: v for k, v in EXPORT.items() if k != "hook"} | {"component": "Dial"}]
    tools = [{"server": "crm", "tool": "list"}, {"server": "erp", "tool": "get"}, {"tool": "bare"}]
    code = CODE + "export const Dial = 1"
    description = 'Große Wetterkarte, 100% "live" 天気'
    author.publish(
        author.gadget("map", code=code, exports=exports, mcpTools=tools, description=description)
    )
    author.publish(author.blueprint("login-form", author={"name": "Équipe Nord"}))
    for query, expected in [
        ({}, ["login-form", "map"]),
        ({"q": "TTERK"}, ["map"]),
        ({"q": "GROSSE"}, ["map"]),
        ({"q": "live  wetter"}, ["map"]),
        ({"q": "live login"}, []),
        ({"q": "天気"}, ["map"]),
        ({"q": '"live"'}, ["map"]),
        ({"q": "0%"}, ["map"]),
        ({"q": "l_ve"}, []),
        ({"q": "map OR login*"}, []),
        ({"q": f"{author.scope}/login"}, ["login-form"]),
        ({"kind": "blueprint"}, ["login-form"]),
        ({"hook": "Dial"}, ["map"]),
        ({"hook": "dial"}, []),
        ({"author": "équipe n"}, ["login-form"]),
        ({"author": author.name}, ["login-form", "map"]),
        ({"author": author.name[:-1]}, []),
        ({"tool": "bare"}, ["map"]),
        ({"tool": "List"}, []),
        ({"server": "crm"}, ["map"]),
        ({"server": "crm", "tool": "list"}, ["map"]),
        ({"server": "crm", "tool": "get"}, []),
        ({"server": "crm", "tool": "bare"}, []),
        ({"sort": "recent"}, ["login-form", "map"]),
    ]:
        assert (query, names(author, **query)) == (query, expected)


def test_a_blueprints_tools_are_declared_or_else_derived(author):
    sources = {"b": "second", "7": "first", "c": "not valid", "d": "second"}
    contract = {
        "streamSpec": {f"s{n}": {"schema": {}, "source": {"tool": f"t{n}"}} for n in range(20)},
        "propsSpec": {
            "properties": {k: {"schema": {}, "sourceTool": v} for k, v in sources.items()}
        },
    }
    author.publish(author.blueprint("declared", contract=contract, mcpTools=[{"tool": "own"}]))
    author.publish(author.blueprint("derived", contract=contract))
    author.publish(author.blueprint("unbound"))
    declared, derived, unbound = page(author)["results"]
    assert (declared["mcpTools"], declared["mcpToolsSource"]) == ([{"tool": "own"}], "declared")
    expected = [{"tool": name} for name in ("first", "second", *(f"t{n}" for n in range(14)))]
    assert (derived["mcpTools"], derived["mcpToolsSource"]) == (expected, "derived")
    assert not {"mcpTools", "mcpToolsSource", "description"} & set(unbound)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({"q": "date picker"}, ["date-picker", "picker-of-date", "calendar", "agenda"]),
        ({"q": "date", "sort": "recent"}, ["agenda", "calendar", "picker-of-date", "date-picker"]),
        ({}, ["agenda", "calendar", "date-picker", "picker-of-date"]),
    ],
)
def test_every_order_can_be_paged(author, query, expected):
    author.publish(author.gadget("date-picker"))
    author.publish(author.gadget("picker-of-date"))
    author.publish(author.gadget("calendar", description="A date picker."))
    author.publish(author.gadget("agenda", description="A picker for a date."))
    for limit in (1, 3, 4):
        seen, cursor = [], ""
        while cursor is not None:
            found = page(author, limit=limit, cursor=cursor, **query)
            assert found["results"]
            seen += [row["artifactId"].split("/")[1] for row in found["results"]]
            cursor = found.get("nextCursor")
        assert seen == expected


def test_any_words_find_what_a_plain_scan_finds_in_its_order(author):
    chance = random.Random(1)
    pieces = ["map", "ma", "tile", "%", "_", "50%", "a_b", "\\", '"q"', "it's", "é時", "NOT", "x*"]
    names = ["map", "tile-map", "map-tile", "ma", *(f"zz{n}" for n in range(8))]
    about = {name: " ".join(chance.sample(pieces, 4)) for name in names}
    for name, description in about.items():
        author.publish(author.gadget(name, description=description))

    def scan(words):
        tiers = [[], [], [], []]
        for name in reversed(names):
            text = f"{author.scope}/{name}\n{about[name]}\n{author.tag}".casefold()
            in_name, in_text = (all(word in where for word in words) for where in (name, text))
            fits = [name == "-".join(words), in_name, " ".join(words) in text, in_text]
            if any(fits):
                tiers[fits.index(True)].append(name)
        return [name for tier in tiers for name in tier]

    pairs = [chance.sample(pieces, 2) for _ in range(25)]
    for words in (*([piece] for piece in pieces), ["map", "tile"], *pairs):
        seen, cursor = [], ""
        while cursor is not None:
            found = page(author, q=" ".join(words), limit=2, cursor=cursor)
            seen += [row["artifactId"].split("/")[1] for row in found["results"]]
            cursor = found.get("nextCursor")
        exact = scan([word.casefold() for word in words])  # the looser ones come after these
        assert seen[: len(exact)] == exact and len(set(seen)) == len(seen), words


def test_a_common_tag_filters_as_a_rare_one_does(author, stranger, monkeypatch):
    author.publish(author.gadget("one")), stranger.publish(stranger.gadget("other"))
    monkeypatch.setattr("registry.search.filters.COMMON_FROM", 1)
    for query in ({}, {"q": "time"}, {"sort": "recent"}):
        [row] = Client().get("/search", {"tag": author.tag} | query).json()["results"]
        assert row["artifactId"] == f"{author.scope}/one"


def test_each_caller_finds_the_latest_that_they_may_read(author, stranger, anonymous):
    author.publish(author.gadget())
    author.publish(author.gadget(version="2.0.0", visibility="private", description="Secret."))
    author.publish(author.gadget("hidden", visibility="private"))
    assert [row["latestVersion"] for row in page(author)["results"]] == ["1.0.0", "2.0.0"]
    for outsider in (anonymous, stranger.http):
        [row] = page(author, outsider)["results"]
        assert (row["latestVersion"], row["description"]) == ("1.0.0", "Keeps time.")
        assert names(author, outsider, q="secret") == []


@pytest.mark.parametrize(
    "query",
    [
        {"kind": "widget"},
        {"limit": "0"},
        {"limit": "201"},
        {"limit": "many"},
        {"sort": "oldest"},
        {"server": "a b"},
        {"q": "\0"},
        {"cursor": "é"},
        {"cursor": encode_cursor("\0")},
        {"cursor": encode_cursor(0, 2**70), "q": "a"},
        {"cursor": encode_cursor("soon", 1), "sort": "recent"},
    ],
    ids=str,
)
def test_a_bad_value_is_named(anonymous, query):
    refusal = answer(anonymous.get("/search", params=query), 400, "invalid_request")
    assert refusal["message"].startswith(next(iter(query)))
