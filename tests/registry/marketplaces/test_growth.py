import shutil

from django.db import connection
from django.test.utils import CaptureQueriesContext

from registry.models import Revision
from tests.support.author import answer
from tests.support.repositories import Clone, git


def test_babysitters_revisions_do_not_grow_and_give_the_same_commits(registry, author, tmp_path):
    author.publish(author.folder("babysitter", "setup", "1.0.0"))
    clone = Clone(url := author.marketplace("setup"), tmp_path / "clone")
    for minor in range(1, 9):
        author.publish(author.folder("babysitter", "setup", f"1.{minor}.0"))
        answer(author.http.get(f"/v1/marketplaces/{author.tag}"))
    revisions = Revision.objects.filter(marketplace__name=author.tag).order_by("-pk")
    sizes = [len(each.changes_text) for each in revisions[:7]]
    assert max(sizes) - min(sizes) < 5
    for version in ("1.3.0", "1.8.0"):
        author.yank("setup", version)
        clone.pull()
    listed = clone.json("marketplace.json")["plugins"]["setup"]["versions"]
    assert listed == [f"1.{minor}.0" for minor in (7, 6, 5, 4, 2, 1, 0)]
    assert len(list(clone.folder.rglob("migrations/*"))) == 8
    shutil.rmtree(registry.data / "git" / f"{author.tag}.git")
    assert git(tmp_path, "ls-remote", url, "main").startswith(git(clone.folder, "rev-parse", "@"))


def test_an_edit_asks_as_much_for_many_entries_as_for_few(author):
    names = [f"{author.scope}/p{number}" for number in range(12)]
    for name in names:
        author.publish(author.folder(name=name.partition("/")[2]))
    author.marketplace()
    counts = []
    for some in (names[:2], names[2:]):
        with CaptureQueriesContext(connection) as queries:
            answer(author.add_entries(*some))
        counts.append(len(queries))
        asked = [each["sql"] for each in queries]
        locked = asked[next(i for i, sql in enumerate(asked) if sql.startswith("SAVEPOINT")) :]
        assert not any('"manifest_text"' in sql for sql in locked)
    assert counts[0] == counts[1]


def test_servers_with_two_addresses_make_no_revision(author, settings, tmp_path):
    author.publish(author.folder())
    url, tips = author.marketplace("review"), set()
    for address in ("https://a.example", "https://b.example", "https://a.example"):
        settings.GGUI_PUBLIC_URL = address
        tips.add(git(tmp_path, "ls-remote", url, "main"))
    assert len(tips) == 1
