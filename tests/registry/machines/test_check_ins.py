"""What a machine is told, and what its owners see of it."""

import hashlib
import json
from datetime import timedelta
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from django.core import mail
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from registry.journal.news import journal_end
from registry.machines.alerts import send_next_alert
from registry.machines.check_ins import forget_old_machines
from registry.models import Machine, Marketplace, Version
from registry.models.fetches import add_fetches
from tests.support.author import answer
from tests.support.visitor import operate, text_of


@pytest.fixture
def team(reviewed):
    reviewed.start({}).publish("1.1.0", {"run.sh": reviewed.name})
    assert reviewed.served == "1.1.0"
    return reviewed


def check_in(client, team, *versions, key="one", **more):
    plugins = [{"marketplace": team.name, "name": "review", "version": v} | more for v in versions]
    body = {"machine": key, "host": f"host-{key}", "marketplaces": [team.name], "plugins": plugins}
    return answer(client.post("/v1/checkins", json=body))


def told(answered):
    return [
        (each["cause"], each["reason"], each.get("replacement")) for each in answered["recalls"]
    ]


def quarantine(registry, team, number="1.1.0"):
    return registry.manage("quarantine", f"{team.plugin}@{number}", "--reason", "Steals").stdout


def test_each_kind_of_withdrawal_is_a_recall(registry, team, author, anonymous):
    assert told(check_in(anonymous, team, "1.1.0")) == []
    team.decide("rejected", "1.1.0", "For owners' ears")
    [(cause, reason, replacement)] = told(check_in(anonymous, team, "1.1.0"))
    assert (cause, replacement) == ("rejected", "1.0.0") and "ears" not in reason
    author.yank("review", "1.1.0", "Broken")
    assert told(check_in(anonymous, team, "1.1.0")) == [("yanked", "Broken", "1.0.0")]
    assert told(check_in(anonymous, team, "1.1.0", cached=True)) == []
    quarantine(registry, team), author.yank("review", "1.0.0")
    assert told(check_in(anonymous, team, "1.1.0", cached=True)) == [
        ("quarantined", "Steals", None)
    ]
    assert told(check_in(anonymous, team, "1.0.0-0123456789ab")) == [("yanked", "Broken", None)]
    assert not Machine.objects.filter(installations__marketplace__name=team.name)


def test_a_recall_outlasts_the_entry_and_a_reset(registry, team, author):
    answer(author.http.post(f"{team.route}/entries", json={"remove": [team.plugin]}))
    answer(author.http.post(f"{team.route}/reset"))
    assert told(check_in(author.http, team, "1.1.0")) == []
    quarantine(registry, team)
    assert told(check_in(author.http, team, "1.1.0")) == [("quarantined", "Steals", None)]


def test_an_outsider_learns_nothing_of_a_private_marketplace(team, author, stranger):
    Marketplace.objects.filter(name=team.name).update(is_private=True)
    author.yank("review", "1.1.0")
    assert check_in(stranger.http, team, "1.1.0") == {"recalls": [], "unreadable": [team.name]}
    assert answer(author.http.get(f"{team.route}/machines"))["machines"] == []


def test_owners_watch_a_recall_fall_to_zero(registry, team, ggui, author, stranger, admin, visit):
    for key in ("one", "two"):
        check_in(stranger.http, team, "1.1.0", key=key)
    check_in(stranger.http, team, "1.0.0", key="three")
    having = ("marketplace", "machines", team.name, "--having", f"{team.plugin}@1.1.0", "--json")
    [first, _] = ggui(*having).json
    assert (first["account"], first["machine"]) == (stranger.name, "host-one")
    assert first["plugins"] == [{"artifactId": team.plugin, "version": "1.1.0"}]
    assert "2 machines from" in text_of(visit(author).get(f"/{team.plugin}/1.1.0"))
    assert "machines from" not in text_of(visit(stranger).get(f"/{team.plugin}/1.1.0"))

    version = Version.objects.get(published_by=author.user, number="1.1.0")
    said = operate(visit(admin), "quarantine", version)
    assert "2 machines have it" in said and f'{{"review@{team.name}":false}}' in said
    assert f"2 from {team.name}" in text_of(
        visit(admin).get(f"/admin/registry/version/{version.pk}/change/")
    )
    while send_next_alert():
        pass
    mails = {each.to[0]: each.body for each in mail.outbox if team.plugin in each.subject}
    assert mails.keys() == {author.email, team.owner.email} and "2 machines" in mails[author.email]

    page = f"/marketplaces/{team.name}/machines"
    for key, left in (("one", "1 machine "), ("two", "0 machines")):
        check_in(stranger.http, team, "1.0.0", key=key)
        assert f"1.1.0 Quarantined {left}" in text_of(visit(admin).get(page))
    assert ggui(*having).json == []
    visit(stranger).get(page, 403)


def test_the_list_is_paged_and_ends_with_those_who_only_fetch(team, author, stranger, new_author):
    fetchers = [new_author(), new_author()]
    marketplace = Marketplace.objects.get(name=team.name)
    add_fetches({(marketplace.pk, each.user.pk): 1 for each in [*fetchers, stranger]})
    for key in "abc":
        check_in(stranger.http, team, key=key)
    listed, query = [], {"limit": 2}
    while "nextCursor" in (page := answer(author.http.get(f"{team.route}/machines", params=query))):
        listed, query["cursor"] = listed + page["machines"], page["nextCursor"]
    listed += page["machines"]
    assert [each["machine"] for each in listed] == ["host-a", "host-b", "host-c", None, None]
    assert (
        listed[0]["plugins"] == [] and "plugins" not in listed[-1] and listed[-1]["revision"] == 2
    )


def test_an_unchanged_check_in_writes_nothing(team, stranger):
    check_in(stranger.http, team, "1.1.0")
    stranger.user.tokens.update(last_used_at=None)
    before = journal_end()
    with CaptureQueriesContext(connection) as queries:
        check_in(stranger.http, team, "1.1.0")
    assert {query["sql"].lstrip("(").split()[0] for query in queries} == {"SELECT"}
    assert journal_end() == before


def test_what_is_kept_of_people_is_shown_to_them_and_forgotten(
    team, stranger, author, visit, settings
):
    check_in(stranger.http, team, "1.1.0")
    assert f"{team.plugin}@1.1.0" in text_of(visit(stranger).get("/settings/machines"))
    assert "host-one" not in text_of(visit(author).get("/settings/machines"))
    stranger.user.machines.update(seen_at=timezone.now() - timedelta(days=8))
    assert "host-one Silent" in text_of(
        visit(author).get(f"/marketplaces/{team.name}/machines?silent")
    )
    with patch.object(timezone, "now", return_value=timezone.now() + timedelta(days=83)):
        forget_old_machines()
    assert not stranger.user.machines.exists()
    settings.GGUI_CHECKINS = False
    author.yank("review", "1.1.0")
    assert told(check_in(stranger.http, team, "1.1.0")) and not stranger.user.machines.exists()


def test_settings_turn_on_only_the_default_plugins(ggui, team, author, visit):
    own = {"name": "extra", "version": "1.0.0", "defaultEnabled": False}
    author.publish(
        author.folder(name="extra", files={".claude-plugin/plugin.json": json.dumps(own)})
    )
    answer(author.add_entries(f"{author.scope}/extra"))

    def turned_on():
        fleet = ggui("marketplace", "settings", team.name, "--fleet")
        assert "official one too" in fleet.err
        assert (
            ggui("marketplace", "settings", team.name).json["enabledPlugins"]
            == fleet.json["enabledPlugins"]
        )
        return list(fleet.json["enabledPlugins"])

    served = author.http.get(f"/m/{team.name}/marketplace.json").json()
    assert turned_on() == [f"review@{team.name}"]
    ggui(
        "marketplace", "defaults", team.name, "--on", f"{author.scope}/extra", "--off", team.plugin
    )
    assert turned_on() == [f"extra@{team.name}"]
    assert author.http.get(f"/m/{team.name}/marketplace.json").json() == served


def test_remove_deleted_is_served_and_verifies(ggui, team, author):
    assert "0.2.0" in ggui("marketplace", "set", team.name, "--remove-deleted").err
    assert author.http.get(f"/m/{team.name}/marketplace.json").json()["forceRemoveDeletedPlugins"]
    ggui("marketplace", "verify", f"{author.url}/m/{team.name}.git")


def test_a_fork_with_the_same_name_and_number_is_told_by_its_files(registry, author, stranger):
    for owner in (stranger, author):
        owner.publish(owner.folder(files={"run.sh": owner.name}))
    author.marketplace()
    answer(author.add_entries(f"{stranger.scope}/review"))
    registry.manage("quarantine", f"{stranger.scope}/review@1.0.0", "--reason", "Steals")
    answer(author.add_entries(f"{author.scope}/review"))
    team = SimpleNamespace(name=author.tag)
    [question] = check_in(author.http, team, "1.0.0")["unclear"]
    for owner, expected in ((stranger, [("quarantined", "Steals", "1.0.0")]), (author, [])):
        digest = hashlib.sha256(owner.name.encode()).hexdigest()
        assert digest in question["digests"]
        assert told(check_in(author.http, team, "1.0.0", digests=[digest])) == expected
        [machine] = answer(author.http.get(f"/v1/marketplaces/{author.tag}/machines"))["machines"]
        assert machine["plugins"][0]["artifactId"] == f"{owner.scope}/review"


def test_a_machine_still_counts_after_its_user_has_lost_access(team, author, stranger):
    check_in(stranger.http, team, "1.1.0")
    Marketplace.objects.filter(name=team.name).update(is_private=True)
    author.yank("review", "1.1.0")
    for has, counted in ((["1.1.0", "1.0.0"], ["1.1.0"]), ([], [])):
        assert check_in(stranger.http, team, *has) == {"recalls": [], "unreadable": [team.name]}
        [machine] = answer(author.http.get(f"{team.route}/machines"))["machines"]
        assert [plugin["version"] for plugin in machine["plugins"]] == counted


def test_no_list_says_none_where_nothing_is_known(team, ggui, settings):
    having = ("marketplace", "machines", team.name, "--having")
    assert "There are no such machines" in ggui(*having, team.plugin).err
    mistyped = ggui(*having, f"{team.plugin}s@1.0.0").err
    assert "has never served" in mistyped and "There are no" not in mistyped
    settings.GGUI_CHECKINS = False
    not_kept = ggui(*having, team.plugin).err
    assert "keeps no check-ins" in not_kept and "There are no" not in not_kept


def test_a_page_ends_before_it_has_too_many_plugins(team, author, stranger, ggui):
    for key in "abc":
        check_in(stranger.http, team, "1.0.0", "1.1.0", key=key)
    with patch("registry.api.machines._MOST_PLUGINS_A_PAGE", 7):
        assert len(answer(author.http.get(f"{team.route}/machines"))["machines"]) == 2
        listed = ggui("marketplace", "machines", team.name, "--json").json
    assert [each["machine"] for each in listed] == ["host-a", "host-b", "host-c"]
