import tomllib
from pathlib import Path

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
