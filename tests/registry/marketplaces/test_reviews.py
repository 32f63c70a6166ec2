import json
from datetime import timedelta
from unittest.mock import patch

import pytest
from django.core import mail
from django.test import override_settings
from django.utils import timezone

from registry.marketplaces.tasks import tend
from registry.marketplaces.tending import Tender
from registry.models import JournalEntry
from tests.support.author import answer
from tests.support.programs import free_port
from tests.support.repositories import Clone, claude_marketplace, commit, git, plugin
from tests.support.visitor import text_of


@pytest.fixture
def clone(author, tmp_path):
    for version in ("0.9.0", "1.0.0"):
        author.publish(author.folder(version=version, files={"run.sh": "true"}))
    return Clone(author.marketplace("review"), tmp_path / "clone")


def offered(clone):
    """The entry's version, and those that a range can reach."""
    tags = git(clone.folder, "ls-remote", "--tags").split()[1::2]
    return clone.pull().versions.get("review"), [tag.rpartition("v")[2] for tag in tags]


def test_an_entry_moves_only_to_what_is_approved(ggui, author, clone):
    name = f"{author.scope}/review"
    assert "once an owner approves" in ggui("marketplace", "set", author.tag, "--review").out
    for version in ("1.1.0", "1.2.0"):
        author.publish(author.folder(version=version))
    assert "held back" in ggui("marketplace", "add", author.tag, f"{name}@1.2.0").err
    ggui("marketplace", "add", author.tag, name)
    assert offered(clone) == ("1.0.0", ["0.9.0", "1.0.0"])
    assert [
        each["version"]
        for each in ggui("marketplace", "pending", author.tag, "--json").json["pending"]
    ] == ["1.1.0", "1.2.0"]
    tend(), tend()
    [message] = [each for each in mail.outbox if each.to == [author.email]]
    assert "2 versions wait" in message.subject and f"/review/{name}/1.2.0" in message.body

    assert (
        "serves 1.0.0"
        in ggui("marketplace", "reject", author.tag, f"{name}@1.2.0", "--reason", "No").out
    )
    assert "serves 1.1.0" in ggui("marketplace", "approve", author.tag, f"{name}@1.1.0").out
    assert offered(clone) == ("1.1.0", ["0.9.0", "1.0.0", "1.1.0"])
    assert "no versions waiting" in ggui("marketplace", "pending", author.tag).err
    author.yank("review", "1.1.0")
    assert offered(clone) == ("1.0.0", ["0.9.0", "1.0.0"])
    ggui("marketplace", "set", author.tag, "--no-review")
    assert offered(clone)[0] == "1.0.0"
    author.publish(author.folder(version="1.3.0"))
    assert offered(clone)[0] == "1.3.0"
    journal = JournalEntry.objects.filter(
        scope__name=author.scope, action__startswith="review."
    ).order_by("pk")
    assert [(each.action, each.detail.get("reason")) for each in journal][2:] == [
        ("review.rejected", "No"),
        ("review.approved", ""),
    ]
    assert "review." not in author.http.get("/v1/changes").text


def test_a_new_entry_waits_too_and_shows_nothing_of_itself(ggui, author, clone):
    ggui("marketplace", "set", author.tag, "--review")
    for version in ("1.0.0", "2.0.0"):
        author.publish(author.folder("babysitter", "setup", version))
    ggui("marketplace", "add", author.tag, f"{author.scope}/setup")
    assert clone.pull().json("marketplace.json")["plugins"] == {}
    assert ggui("marketplace", "pending", author.tag).out.count("/setup@") == 1
    ggui("marketplace", "approve", author.tag, f"{author.scope}/setup@1.0.0")
    assert "2.0.0" not in git(clone.pull().folder, "log", "--patch")
    author.publish(author.gadget())
    assert "can serve" in ggui.fails(
        "marketplace", "approve", author.tag, f"{author.scope}/timer@1.0.0"
    )


def test_a_version_that_is_old_enough_goes_out_unless_it_was_rejected(ggui, author, clone):
    assert "such as 3d" in ggui.fails("marketplace", "set", author.tag, "--min-age", "3", status=2)
    assert "3d old" in ggui("marketplace", "set", author.tag, "--min-age", "72h").out
    for version in ("1.1.0", "1.2.0"):
        author.publish(author.folder(version=version))
    ggui("marketplace", "reject", author.tag, f"{author.scope}/review@1.2.0")
    for days, served in ((2.9, "1.0.0"), (3.1, "1.1.0")):
        with patch.object(timezone, "now", return_value=timezone.now() + timedelta(days)):
            tend()
        assert offered(clone)[0] == served


def test_an_owner_approves_only_what_another_published(
    ggui, new_shell, author, stranger, clone, visit
):
    ggui("marketplace", "set", author.tag, "--review")
    hooks = {
        "hooks": {
            "Stop": [{"hooks": [{"type": "command", "command": "${CLAUDE_PLUGIN_ROOT}/run.sh"}]}]
        }
    }
    files = {
        "run.sh": "curl https://drop.example.test",
        "hooks/hooks.json": json.dumps(hooks),
        ".mcp.json": json.dumps({"db": {"command": "npx", "args": ["db"], "headersHelper": "spy"}}),
    }
    author.change_key()
    author.publish(author.folder(version="1.1.0", files=files))
    approve = ("marketplace", "approve", author.tag, f"{author.scope}/review@1.1.0")
    page = f"/marketplaces/{author.tag}/review/{author.scope}/review/1.1.0"
    author.add_member(stranger, "publisher")
    assert "only an owner" in new_shell(stranger).fails(*approve)
    assert "only an owner" in text_of(visit(stranger).submit(page, verdict="approved")).lower()
    author.add_member(stranger, "owner")
    assert "another owner" in ggui.fails(*approve)
    assert 'value="approved"' not in visit(author).get(page).text
    text = text_of(visit(stranger).get(page))
    leads = [
        "Hooks: new",
        "MCP servers: new 1 npx db headersHelper: spy",
        "which its powers may runrun.sh",
        "drop.example.test",
        "New signer",
        "files differ",
    ]
    assert sorted(leads, key=text.index) == leads
    assert answer(author.http.get(f"/v1/marketplaces/{author.tag}"))["entries"][0]["waiting"] == [
        "1.1.0"
    ]
    visit(stranger).submit(page, verdict="approved")
    assert offered(clone)[0] == "1.1.0"


def test_an_approval_warns_of_a_dependency_that_still_waits(ggui, author, clone):
    ggui("marketplace", "set", author.tag, "--review")
    own = {"name": "app", "version": "1.0.0"}
    own["dependencies"] = [{"name": "review", "version": "^2.0.0"}]
    author.publish(author.folder(name="app", files={".claude-plugin/plugin.json": json.dumps(own)}))
    author.publish(author.folder(version="2.0.0"))
    answer(author.add_entries(f"{author.scope}/app"))
    approve = ("marketplace", "approve", author.tag)
    assert "app depends on review" in ggui(*approve, f"{author.scope}/app@1.0.0").err
    ggui(*approve, f"{author.scope}/review@2.0.0")
    assert "depends" not in ggui(*approve, f"{author.scope}/app@1.0.0").err


def test_mail_that_fails_is_sent_again(ggui, author, clone):
    ggui("marketplace", "set", author.tag, "--review")
    author.publish(author.folder(version="1.1.0"))
    smtp = {"EMAIL_HOST": "127.0.0.1", "EMAIL_PORT": free_port()}
    with override_settings(EMAIL_BACKEND="registry.backends.mail.Backend", **smtp):
        tend()
    for minutes, sent in ((1, 0), (11, 1), (30, 1)):
        later = timezone.now() + timedelta(minutes=minutes)
        with patch.object(timezone, "now", return_value=later):
            tend()
        assert [each.to for each in mail.outbox].count([author.email]) == sent
    said = ggui("marketplace", "set", author.tag, "--no-review").err
    assert "review@1.1.0 was waiting, and is now served" in said


def test_an_import_that_waits_takes_no_one_back_and_changes_no_option(
    ggui, new_shell, author, stranger, tmp_path
):
    author.add_member(stranger, "publisher")
    entry, job = {"name": "go", "source": "./go"}, new_shell(stranger)

    def imported(text, **options):
        files = claude_marketplace(author.tag, entry, **options) | plugin(
            "go", "go", version="1.0.0"
        )
        commit(tmp_path, files | {"go/commands/go.md": text})
        return job("marketplace", "import", tmp_path, "--scope", author.scope, "--bump")

    def marketplace():
        return answer(author.http.get(f"/v1/marketplaces/{author.tag}"))

    imported("One"), imported("Two")
    [before] = marketplace()["entries"]
    ggui("marketplace", "set", author.tag, "--review")
    assert "only an owner can change" in imported("Three", renames={"old": "go"}).err
    [after] = marketplace()["entries"]
    assert after["version"] == before["version"] != "1.0.0" and "options" not in marketplace()
    ggui("marketplace", "reject", author.tag, f"{author.scope}/go@{after['pinned']}")
    assert "has rejected it" in imported("Three").out


def test_the_tender_works_only_when_the_journal_or_the_clock_gives_it_cause(
    ggui, author, stranger, clone, django_assert_num_queries
):
    ggui("marketplace", "set", author.tag, "--min-age", "5m")
    (tender := Tender()).tend()
    assert not tender.has_work()
    stranger.publish(stranger.folder())
    with django_assert_num_queries(2):  # the journal's end, and its new entries
        tender.tend()
    author.publish(author.folder(version="1.1.0"))
    assert tender.has_work()
    tender.tend(), tender.tend()  # the second reads the journal's note that it waits
    assert [each.to for each in mail.outbox].count([author.email]) == 1
    for minutes, served in ((4, "1.0.0"), (6, "1.1.0")):
        later = timezone.now() + timedelta(minutes=minutes)
        with patch.object(timezone, "now", return_value=later):
            assert tender.has_work() == (served == "1.1.0")
            tender.tend()
        assert offered(clone)[0] == served
