"""Orders of events that are too narrow to bring about over HTTP."""

import asyncio

from accounts.database.events import Topic
from conformance.limits import MIB
from registry.api.marks import Sharing
from registry.journal.news import News, rights_of
from registry.server import following
from registry.server.read_cache import ReadCache
from registry.server.replies import Reply


def test_a_delayed_reader_does_not_get_what_was_made_for_a_new_member(monkeypatch):
    joiner, shared_scopes = 7, frozenset({1})
    news = iter([News(10, set()), News(11, {(Topic.ACCOUNT, joiner)})])
    monkeypatch.setattr(following, "news_after", lambda seen: next(news))
    monkeypatch.setattr(following, "close_old_connections", lambda: None)
    key = ("/search", b"", True)
    with_the_new_scope = Reply(
        200, [], b"private", sharing=Sharing(varies_by_scopes=True), depends_on=((Topic.LISTS, 0),)
    )

    async def entry_for_the_other_reader():
        cache = ReadCache(MIB)
        await cache.journal.catch_up()
        both_began_at = cache.position
        assert cache.keep(key, with_the_new_scope, both_began_at, shared_scopes, rights_of(joiner))
        # A third request reads the journal while the other reader's token is being looked up.
        cache.doubt()
        await cache.journal.catch_up()
        return await cache.entry(key, shared_scopes, both_began_at)

    assert asyncio.run(entry_for_the_other_reader()) is None
