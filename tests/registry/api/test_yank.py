from registry.models import Version, WithdrawalKind
from registry.moderation.withdrawals import withdraw
from tests.support.author import CODE, answer


def latest(author):
    results = answer(author.http.get("/search", params={"tag": author.tag}))["results"]
    return results[0]["latestVersion"] if results else None


def test_latest_falls_back_to_stable_then_to_prerelease_then_to_nothing(author):
    for version in ("1.0.0", "1.1.0", "2.0.0-rc.1"):
        author.publish(author.gadget(version=version))
    for version in ("1.1.0", "1.0.0", "2.0.0-rc.1"):
        assert latest(author) == version
        author.yank("timer", version)
    assert latest(author) is None
    assert not answer(author.http.delete(author.route("timer", "1.0.0", "yank")))["yanked"]
    assert latest(author) == "1.0.0"


def test_a_yanked_version_says_why_and_keeps_its_files(author):
    url = author.publish(author.gadget())["bundleUrl"]
    before = answer(author.http.get(author.route("timer", "1.0.0")))
    for reason in ("First", "First", "Second"):
        author.yank("timer", "1.0.0", reason)
        gone = answer(author.http.get(author.route("timer", "1.0.0")), 410)
        assert gone == before | {"yankReason": reason}
    assert author.http.get(url).text == CODE


def test_a_yank_needs_a_publisher_and_a_reason(author, stranger, anonymous):
    author.publish(author.gadget())
    author.publish(author.gadget("secret", visibility="private"))
    route, why = author.route("timer", "1.0.0", "yank"), {"reason": "No"}
    answer(anonymous.post(route, json=why), 401, "unauthorized")
    answer(stranger.http.post(route, json=why), 403, "scope_forbidden")
    answer(stranger.http.delete(route), 403, "scope_forbidden")
    answer(stranger.http.post(route.replace("timer", "secret"), json=why), 404, "not_found")
    for body in ({}, {"reason": " "}, {"reason": 1}, {"reason": "a\0"}):
        answer(author.http.post(route, json=body), 400, "invalid_request")
    answer(author.http.delete(author.route("timer", "1.0.0")), 405, "method_not_allowed")


def test_a_quarantine_takes_the_code_away_and_its_author_cannot_undo_it(author):
    made = author.publish(author.blueprint())
    version = Version.objects.get(published_by=author.user)
    withdraw(version, WithdrawalKind.QUARANTINE, "Steals tokens", None)
    gone = answer(author.http.get(author.route("note", "1.0.0")), 410)
    assert (gone["yankReason"], gone["quarantined"]) == ("Steals tokens", True)
    assert "source" not in gone["manifest"] and "compiledBytes" not in gone
    answer(author.http.get(made["manifestUrl"]), 410, "quarantined")
    answer(author.http.delete(author.route("note", "1.0.0", "yank")), 403, "forbidden")
    assert latest(author) is None
