"""Running a marketplace from its page."""

from tests.support.author import answer
from tests.support.visitor import text_of


def test_from_making_it_to_deleting_it(author, visit):
    for version in ("1.0.0", "1.1.0"):
        author.publish(author.folder(version=version))
    author.publish(author.folder(name="lint"))
    author.publish(author.folder(name="secret", visibility="private"))
    visitor, name = visit(author), author.tag
    review, lint = f"{author.scope}/review", f"{author.scope}/lint"
    manage = f"/marketplaces/{name}/manage"

    def do(**fields):
        return text_of(visitor.submit(manage, **fields))

    def state():
        return answer(author.http.get(f"/v1/marketplaces/{name}"))

    refused = visitor.submit("/settings/marketplaces/new", name="builtin", scope=author.scope)
    assert "reserved" in refused.text
    visitor.submit("/settings/marketplaces/new", name=name, scope=author.scope)
    assert f'value="{review}"' in visitor.get(manage, q="reviews").text
    assert "Only for a private marketplace" in visitor.get(manage, q="secret").text
    assert "is private" in do(add=f"{author.scope}/secret")
    assert f"serves {review} 1.1.0. It follows the latest." in do(add=review)
    assert f"serves {review} 1.0.0. It is pinned there." in do(add=review, version="1.0.0")

    rules = {"rules": "", "unit": "hours", "hold": "all", "needs_review": "on"}
    assert "at most 365 days" in do(**rules, age=9000)
    assert "waits for an owner" in do(**rules, age=0)
    assert "no version of it is served yet. 1.0.0 waits for a review." in do(add=lint)
    assert f"serves {review} 1.0.0. 1.1.0 waits for a review." in do(add=review)
    assert "set up after a version is served gets" in do(turn_on=lint)
    assert "Any other waits until it is old enough" in do(**rules | {"hold": "risky"}, age=1)
    do(**rules, age=36)
    assert "1.0.0 waits until" in text_of(visitor.get(manage))
    do(turn_off=review)
    assert (state()["review"], state()["minAgeSeconds"]) == (True, 36 * 3600)
    assert state()["entries"][1]["defaultEnabled"] is False

    assert f"Removed {lint}" in visitor.submit(f"/marketplaces/{name}/remove/{lint}").text
    assert [entry["artifactId"] for entry in state()["entries"]] == [review]
    assert "has a new history" in visitor.submit(f"/marketplaces/{name}/reset").text
    assert f"Deleted {name}" in visitor.submit(f"/marketplaces/{name}/delete").text
    visitor.get(f"/m/{name}", 404)


def test_each_role_may_do_what_the_api_lets_it(author, new_author, visit):
    author.publish(author.folder())
    author.marketplace(private=True)
    base, review = f"/marketplaces/{author.tag}", f"{author.scope}/review"
    visit(new_author()).get(f"{base}/manage", 404)
    author.add_member(member := new_author(), "reader")
    visitor = visit(member)
    assert ">Manage<" not in visitor.get(base).text
    assert visitor.submit(base, f"{base}/manage", add=review).status_code == 403
    author.add_member(member, "publisher")
    assert "It follows the latest" in visitor.submit(f"{base}/manage", add=review).text
    rules = {"rules": "", "age": 1, "unit": "days", "hold": "all"}
    for fields in (rules, {"turn_off": review}):
        assert "Only an owner of" in visitor.submit(f"{base}/manage", **fields).text
    for verb in ("reset", "delete"):
        assert visitor.submit(base, f"{base}/{verb}").status_code == 403
    state = answer(author.http.get(f"/v1/marketplaces/{author.tag}"))
    assert "minAgeSeconds" not in state and "defaultEnabled" not in state["entries"][0]


def test_what_is_offered_looks_past_the_entries(author, visit):
    names = [f"plugin{number}" for number in range(11)]
    for name in names:
        author.publish(author.folder(name=name))
    author.marketplace(*names[1:])
    page = visit(author).get(f"/marketplaces/{author.tag}/manage")
    assert f'name="add" value="{author.scope}/plugin0"' in page.text


def test_following_the_latest_names_a_rejected_one(reviewed, visit):
    reviewed.start({}).publish("1.1.0", {"run.sh": ""})
    reviewed.decide("rejected", "1.1.0", "No")
    said = visit(reviewed.owner).submit(
        f"/marketplaces/{reviewed.name}/manage", add=reviewed.plugin
    )
    assert "1.0.0. It follows the latest. 1.1.0 was rejected" in text_of(said)
