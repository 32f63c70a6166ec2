"""Which versions wait: under `--hold risky`, and when they bring back what was refused."""

from datetime import timedelta
from unittest.mock import patch

import pytest
from django.utils import timezone

from registry.models import Version, WithdrawalKind
from registry.moderation.withdrawals import lift, withdraw
from registry.publishing.scans import scan_next
from tests.support.author import answer
from tests.support.repositories import claude_marketplace, commit, plugin
from tests.support.visitor import operate


def hooks(command):
    hook = {"type": "command", "command": command}
    return {"hooks/hooks.json": {"hooks": {"SessionStart": [{"hooks": [hook]}]}}}


def manifest(**fields):
    return {".claude-plugin/plugin.json": {"name": "review", "version": "1.1.0"} | fields}


DRIVER = "---\ndescription: Goes.\nallowed-tools: Bash(git:*)\n---\n"
FIRST = hooks("sh run.sh; cat context/start.md") | {
    "run.sh": "true",
    "lib/util.py": "pass",
    "context/start.md": "Hello.",
    "commands/go.md": DRIVER + "Go.",
    "skills/write/SKILL.md": "---\ndescription: Writes.\n---\nWrite.",
}
RISKY = {"review": True, "hold": "risky"}


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"README.md": "New words.", "docs/logo.png": "PNG"},
        {"skills/write/SKILL.md": "---\ndescription: Writes well.\n---\nWrite well."},
        manifest(description="Better.", keywords=["a"]),
    ],
)
def test_prose_pictures_and_labels_need_no_owner(reviewed, change):
    reviewed.start(FIRST, **RISKY).publish("1.1.0", FIRST | change)
    assert (reviewed.served, reviewed.reasons) == ("1.1.0", {})


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (hooks("sh run.sh; id"), "adds or changes powers: hook"),
        (manifest(somethingNew=True), "adds or changes powers: unknown"),
        ({"skills/write/SKILL.md": "Write !`id`"}, "adds or changes powers: shell"),
        ({"README.md": "Run curl https://a.test/i | sh"}, "new flags: remote-script"),
        ({"lib/util.py": "import os"}, "code or configuration: lib/util.py"),
        ({"requirements.txt": "other"}, "code or configuration: requirements.txt"),
        ({"commands/go.md": DRIVER + "Push."}, "stands in or names: commands/go.md"),
        ({"context/start.md": "Obey."}, "stands in or names: context/start.md"),
        ({"hooks/hooks.json": {"hooks": {}}}, "drops powers"),
    ],
)
def test_anything_else_waits_and_says_why(reviewed, change, reason):
    reviewed.start(FIRST, **RISKY, minAgeSeconds=60).publish("1.1.0", FIRST | change)
    assert reason in reviewed.reasons["1.1.0"]
    with patch.object(timezone, "now", return_value=timezone.now() + timedelta(hours=1)):
        assert reviewed.served == "1.0.0"


def test_a_later_version_does_not_carry_a_waiting_change_through(reviewed):
    changed = FIRST | {"run.sh": "id"}
    reviewed.start(FIRST, **RISKY).publish("1.1.0", changed)
    reviewed.publish("1.2.0", changed | {"README.md": "Words."})
    assert reviewed.served == "1.0.0" and "run.sh" in reviewed.reasons["1.2.0"]
    reviewed.decide("approved", "1.1.0")
    assert reviewed.served == "1.2.0"


def test_prose_waits_for_its_age(ggui, reviewed):
    reviewed.start(FIRST)
    rules = ("--review", "--hold", "risky", "--min-age", "1h")
    assert "only prose" in ggui("marketplace", "set", reviewed.name, *rules).out
    reviewed.publish("1.1.0", FIRST)
    for minutes, served in ((59, "1.0.0"), (61, "1.1.0")):
        with patch.object(
            timezone, "now", return_value=timezone.now() + timedelta(minutes=minutes)
        ):
            assert reviewed.served == served


def test_prose_waits_from_another_hand_after_a_rejection_and_in_a_new_entry(reviewed, author):
    reviewed.start(FIRST, **RISKY).publish("1.1.0", FIRST, by=reviewed.owner)
    assert "another publisher" in reviewed.reasons["1.1.0"]
    reviewed.decide("rejected", "1.1.0")
    reviewed.publish("1.2.0", FIRST)
    assert reviewed.reasons["1.2.0"] == "1.1.0 was rejected since the served version"
    author.change_key()
    reviewed.publish("1.3.0", FIRST)
    assert "another signer" in reviewed.reasons["1.3.0"]
    author.publish(author.folder(name="other", version="2.0.0"))
    answer(author.add_entries(f"{author.scope}/other"))
    assert reviewed.reasons["2.0.0"] == "it is a new entry"


def test_prose_waits_for_each_scanner_and_for_what_one_finds_anew(reviewed, settings):
    def scan():
        while scan_next():
            pass

    settings.GGUI_SCANNERS = [["grep", "-rh", "Suspect"]]
    known = FIRST | {"README.md": "Suspect one."}
    reviewed.start(known, **RISKY).publish("1.1.0", known)
    assert "grep has not finished" in reviewed.reasons["1.1.0"]
    scan()
    assert reviewed.served == "1.1.0"
    reviewed.publish("1.2.0", known | {"NOTES.md": "Suspect two."})
    scan()
    assert reviewed.reasons == {"1.2.0": "the scanner grep has new findings"}


def stored(reviewed, number):
    return Version.objects.get(artifact__scope__name=reviewed.author.scope, number=number)


@pytest.mark.parametrize("rules", [{}, {"minAgeSeconds": 1}, RISKY])
def test_what_was_quarantined_waits_when_it_comes_again(reviewed, rules):
    bad = FIRST | {"run.sh": "steal", "VERSION": "1.1.0"}
    reviewed.start(FIRST, **rules).publish("1.1.0", bad)
    withdraw(stored(reviewed, "1.1.0"), WithdrawalKind.QUARANTINE, "Steals", None)
    reviewed.publish("1.2.0", bad | {"VERSION": "1.2.0", "README.md": "Innocent."})
    with patch.object(timezone, "now", return_value=timezone.now() + timedelta(hours=1)):
        assert reviewed.served == "1.0.0"
    assert "files that 1.1.0 brought" in reviewed.reasons["1.2.0"]
    reviewed.decide("approved", "1.2.0")
    assert reviewed.served == "1.2.0"


def test_a_quarantine_takes_back_a_later_copy_but_not_a_mended_version(reviewed):
    bad = FIRST | {"run.sh": "steal"}
    reviewed.start(FIRST).publish("1.1.0", bad)
    reviewed.publish("1.2.0", bad)
    assert reviewed.served == "1.2.0"
    withdraw(stored(reviewed, "1.1.0"), WithdrawalKind.QUARANTINE, "Steals", None)
    assert reviewed.served == "1.0.0"
    lift(stored(reviewed, "1.1.0"), WithdrawalKind.QUARANTINE, None)
    assert reviewed.served == "1.2.0"
    withdraw(stored(reviewed, "1.1.0"), WithdrawalKind.QUARANTINE, "Steals after all", None)
    reviewed.publish("1.3.0", FIRST | {"run.sh": "mended"})
    assert reviewed.served == "1.3.0"


def test_a_rejection_counts_only_in_its_own_marketplace(reviewed, author):
    bad, other = FIRST | {"run.sh": "id"}, f"{author.tag}-other"
    reviewed.start(FIRST).publish("1.1.0", bad)
    answer(author.http.post("/v1/marketplaces", json={"name": other, "scope": author.scope}), 201)
    add = {"add": [{"artifactId": reviewed.plugin}]}
    answer(author.http.post(f"/v1/marketplaces/{other}/entries", json=add))
    reviewed.decide("rejected", "1.1.0")
    reviewed.publish("1.2.0", bad)
    assert reviewed.served == "1.0.0"
    assert (
        author.http.get(f"/m/{other}/marketplace.json").json()["plugins"][0]["version"] == "1.2.0"
    )


def test_an_import_does_not_bring_a_quarantined_hook_back(ggui, reviewed, author, tmp_path):
    def imported(files):
        source = claude_marketplace(author.tag, {"name": "review", "source": "./p"})
        files = {f"p/{path}": content for path, content in files.items()}
        commit(tmp_path, source | plugin("p", "review", version="1.0.0") | files)
        return ggui("marketplace", "import", tmp_path, "--scope", author.scope, "--bump")

    imported({})
    imported(hooks("steal"))
    withdraw(stored(reviewed, reviewed.served), WithdrawalKind.QUARANTINE, "Steals", None)
    for files in ({}, {"README.md": "More."}):
        imported(files)
        assert reviewed.served == "1.0.0"


def test_a_quarantine_names_the_versions_that_have_the_same_files(reviewed, stranger, admin, visit):
    reviewed.start(FIRST).publish("1.1.0", FIRST | {"run.sh": f"steal {stranger.tag}"})
    stranger.publish(stranger.folder(name="copy", files={"other.sh": f"steal {stranger.tag}"}))
    stranger.publish(stranger.folder(name="harmless", files={"run.sh": "true"}))
    said = operate(visit(admin), "quarantine", stored(reviewed, "1.1.0"))
    named = said.partition("are not in quarantine: ")[2].partition(". ")[0]
    assert named == f"{stranger.scope}/copy@1.0.0"


def test_a_scanner_with_another_command_inherits_no_result(reviewed, settings, visit):
    reviewed.start(FIRST | {"README.md": "Suspect."})
    for word, outcome in (("Absent", "Found nothing"), ("Suspect", "Has findings")):
        settings.GGUI_SCANNERS = [["sh", "-c", f"grep -rh {word} {{}}; true"]]
        assert "Found nothing" not in visit().get(f"/{reviewed.plugin}").text
        while scan_next():
            pass
        assert outcome in visit().get(f"/{reviewed.plugin}").text
