import html
import random
import re
import string
import tomllib
from pathlib import Path

import pytest

from registry.search import meanings
from tests.support.author import answer


def pages(author, **query):
    found, cursor = [], ""
    while cursor is not None:
        asked = {"tag": author.tag, "kind": "all", "cursor": cursor} | query
        page = answer(author.http.get("/search", params=asked))
        found += [row["artifactId"].split("/")[1] for row in page["results"]]
        cursor = page.get("nextCursor")
    return found, page.get("correctedQuery")


def skill(name, description):
    return {f"skills/{name}/SKILL.md": f"---\ndescription: {description}\n---\n"}


def test_looser_matches_follow_the_exact_ones_on_every_page(author):
    author.publish(author.gadget("chart"))
    author.publish(author.gadget("bar-chart"))
    author.publish(author.gadget("gauge", description="A round chart."))
    author.publish(author.folder(files=skill("plots", "Draws a chart.")))
    author.publish(author.gadget("board", description="Holds charts."))
    author.publish(author.gadget("art", description="A flowchart."))
    loose = ["chart", "bar-chart", "gauge", "review"]
    for limit in (1, 2, 9):
        assert pages(author, q="charts", limit=limit) == (["board", *loose], None)
        assert pages(author, q="charting", limit=limit, sort="recent")[0] == ["board", *loose[::-1]]
        found, corrected = pages(author, q="chrat", limit=limit)
        assert (found[:2], len(found), corrected) == (["chart", "bar-chart"], 6, "chart")


def test_a_plugin_is_found_by_the_skills_of_the_version_that_is_served(author, ggui):
    author.publish(author.folder(files=skill("pdf-forms", "Fills in tax returns.")))
    author.publish(author.folder(version="2.0.0", files=skill("slides", "Makes decks.")))
    assert [pages(author, q=q)[0] for q in ("deck", "tax return")] == [["review"], []]
    author.yank("review", "2.0.0")
    assert [pages(author, q=q)[0] for q in ("deck", "tax return")] == [[], ["review"]]
    said = ggui("plugin", "search", "pdf", "froms", "--tag", author.tag)
    assert f"{author.scope}/review" in said.out and "These match: pdf forms" in said.err


def test_a_correction_tells_nothing_of_what_is_private(author, stranger):
    author.publish(author.gadget("takeover", visibility="private"))
    assert pages(author, q="takeovre") == (["takeover"], "takeover")
    assert pages(stranger, q="takeovre", tag=author.tag) == ([], None)
    author.publish(author.gadget("cards", visibility="private", description="bard care cart curd"))
    author.publish(author.gadget("ward", description="Takeovers."))
    assert pages(stranger, q="takeovre", tag=author.tag) == ([], None)
    assert pages(stranger, q="xard", tag=author.tag) == (["ward"], "ward")
    assert pages(stranger, q="xard " + "㏂" * 290, tag=author.tag) == ([], None)


def test_the_labelled_queries(author):
    """With -s, it prints the figures of docs/catalog.md."""
    labelled = tomllib.loads(Path(__file__).with_name("queries.toml").read_text())
    for name, description in labelled["gadgets"].items():
        author.publish(author.gadget(name, description=description))
    for name, skills in labelled["plugins"].items():
        files = {path: text for each in skills.items() for path, text in skill(*each).items()}
        author.publish(author.folder(name=name, files=files))
    first = {q: pages(author, q=q)[0][:1] for q in labelled["queries"]}
    missed = {q: first[q] for q, right in labelled["queries"].items() if first[q] != [right]}
    print(f"{len(first) - len(missed)} of {len(first)} find the right one first; not {missed}")
    assert sorted(missed) == sorted(labelled["known_misses"])


def test_every_order_has_the_same_matches_with_a_count_and_a_way_back(author, visit):
    for number in range(45):
        description = "Writes reports." if number % 9 == 0 else "Writes a report."
        author.publish(author.gadget(f"g{number}", description=description))
    visitor, seen = visit(), []
    for sort in ("", "name", "recent", "downloads"):
        walked = [visitor.get("/browse", q="reports", tag=author.tag.upper(), sort=sort)]
        while link := link_of(walked[-1], "next"):
            walked.append(visitor.get(link))
        assert len(walked) == 3 and all("45 results" in page.text for page in walked)
        back = visitor.get(link_of(walked[2], "prev"))
        assert names_on(back) == names_on(walked[1])
        assert names_on(visitor.get(link_of(back, "prev"))) == names_on(walked[0])
        seen.append(sorted(name for page in walked for name in names_on(page)))
    assert seen == [sorted(f"g{number}" for number in range(45))] * 4


def link_of(page, relation):
    found = re.search(f'rel="{relation}" href="(?:/browse)?(.*?)"', page.text)
    return found and f"/browse{html.unescape(found[1])}"


def names_on(page):
    return re.findall(r'class="name" href="/@\w+/([\w-]+)"', page.text)


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        ("chart gadget", ["chart"]),
        ("Chart blueprints", ["chart-page"]),
        ("review plugin", ["review-memo", "review"]),
        ("review skill", ["review-memo"]),
        ("skill creator", ["skill-creator"]),
        ("I need a gadget to show me some charts please", ["chart"]),
        ("the blueprints", ["chart-page"]),
        ("what gadgets are there?", ["chart"]),
        ("show me all gadgets or blueprints", ["chart", "chart-page"]),
        ("gadget, chart", ["chart"]),
        ("useTimer", ["chart"]),
        ("chrts", ["chart", "chart-page"]),
        ("thet", []),
    ],
)
def test_what_people_type(author, typed, found):
    author.publish(author.gadget("chart", description="One that draws."))
    author.publish(author.blueprint("chart-page"))
    author.publish(author.folder(name="review"))
    author.publish(author.folder(name="review-memo", tags=[author.tag, "agent-skill"]))
    author.publish(author.folder(name="skill-creator"))
    assert sorted(pages(author, q=typed)[0]) == sorted(found)


def test_a_skill_is_a_kind_in_the_catalog(author, visit):
    author.publish(author.folder(name="review"))
    author.publish(author.folder(name="memo", tags=[author.tag, "agent-skill"]))
    visitor = visit()
    for kind, name in (("skill", "memo"), ("plugin", "review")):
        assert names_on(visitor.get("/browse", kind=kind, tag=author.tag)) == [name]
        assert f'kind-plugin">{kind.title()}<' in visitor.get(f"/{author.scope}/{name}").text


def test_meaning_finds_every_kind_and_nothing_for_nonsense(author, visit, monkeypatch):
    # Each test's entries get the same ids again, which a server's never do.
    for name, vectors in (
        ("_index", meanings._of_blueprints),
        ("_other_index", meanings._of_other_kinds),
    ):
        monkeypatch.setattr(meanings, name, meanings._Index(vectors))
    author.publish(author.gadget("currency-converter", description="Exchange rates."))
    author.publish(author.blueprint("weather-card", description="The forecast for one city."))
    author.publish(
        author.folder(name="backend", files=skill("sql-tuning", "Speeds up slow queries."))
    )
    author.publish(author.folder("babysitter", "photos", description="Crops an image."))
    rng = random.Random(1)
    nonsense = ["".join(rng.choices(string.ascii_lowercase, k=8)) for _ in range(30)]
    expected = {
        "money": ["currency-converter"],
        "rain tomorrow": ["weather-card"],
        "database performance": ["backend"],
        "picture": ["photos"],
    } | {typed: [] for typed in ("%", "!?", "qwerty", "medieval poetry", *nonsense)}
    visitor = visit()
    assert {q: names_on(visitor.get("/browse", q=q, tag=author.tag)) for q in expected} == expected
