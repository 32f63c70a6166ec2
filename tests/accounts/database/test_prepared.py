"""The statements that are built once do what the plain ORM does."""

import gc
from unittest.mock import patch

import pytest
from django.apps import apps
from django.db import transaction
from django.db.models import Model

from accounts.database.prepared import prepared
from accounts.permissions import Caller, readable_scope_ids
from tests.support.author import answer
from tests.support.in_process import InProcessRegistry


def described(value):
    """All that was loaded, with the related rows."""
    if not isinstance(value, Model):
        return value
    fields = {name: each for name, each in vars(value).items() if name != "_state"}
    forward = {f.name for f in value._meta.concrete_fields}
    related = value._state.fields_cache.items()
    return fields | {n: described(e) if n in forward else e and e.pk for n, e in related}


def use_everything(author, anonymous):
    author.publish(author.gadget(author={"name": "Maker"}))
    author.publish(author.gadget(version="1.1.0", visibility="private"))
    author.publish(author.blueprint())
    author.verdict(author.submit(author.gadget("timers")))
    author.yank("timer", "1.0.0")
    author.http.post(author.route("timer", "1.1.0", "deprecation"), json={"message": "Old"})
    said = {"machine": "1", "host": "a", "marketplaces": [], "plugins": []}
    author.http.post("/v1/checkins", json=said).raise_for_status()
    searches = ("q=timer", "q=keeps+time", "q=ti", f"tag={author.tag}", "author=maker&q=time")
    routes = [author.route("timer", v) for v in ("1.0.0", "1.1.0")] + [
        f"/search?{s}" for s in searches
    ]
    for client in (author.http, anonymous):
        for route in routes:
            assert client.get(route).status_code < 500


def test_each_prepared_query_gives_the_rows_of_its_queryset(author, anonymous, monkeypatch):
    from registry.journal.news import news_after
    from registry.models import Submission
    from registry.publishing import tasks
    from registry.publishing.lifecycle import finished_among
    from registry.search.filters import _holder_after

    run, compared, differing = prepared.__call__, set(), []

    def both(self, *arguments, **constants):
        rows, plain = run(self, *arguments, **constants), self._build(*arguments, **constants)
        if list(map(described, rows)) != list(map(described, plain)):
            differing.append(self._build.__name__)
        compared.add(self)
        return rows

    monkeypatch.setattr(prepared, "__call__", both)
    use_everything(author, anonymous)
    news_after(0)  # these two are the web server's own
    finished_among(list(Submission.objects.values_list("pk", flat=True)))
    _holder_after(f"tag:{author.tag}", skipped=1)  # which search asks only of SQLite
    with patch.object(InProcessRegistry, "work"):  # so that it waits in the queue
        waiting = author.submit(author.folder()).rpartition("/")[2]
    tasks.process(waiting)
    readable_scope_ids(Caller(author.user))
    assert differing == []
    everything = {
        each for each in gc.get_objects() if type(each) in (prepared, *prepared.__subclasses__())
    }
    assert [each._build.__name__ for each in everything - compared] == []


def stored():
    """Every row, less its times and the ids that a rollback does not take back."""

    def steady(model):
        fields = model._meta.concrete_fields
        kinds = ("DateTimeField", "BigAutoField", "UUIDField", "ForeignKey", "OneToOneField")
        names = [f.attname for f in fields if f.get_internal_type() not in kinds]
        return sorted(map(repr, model.objects.values_list(*names))) if names else None

    models = (m for app in ("accounts", "registry") for m in apps.get_app_config(app).get_models())
    return {model.__name__: steady(model) for model in models if model._meta.managed}


def test_the_switch_stores_the_same_rows_through_the_plain_orm(
    author, anonymous, settings, monkeypatch
):
    assert author.key_id
    results = []
    for is_prepared in (True, False):
        settings.GGUI_PREPARED_STATEMENTS = is_prepared
        with transaction.atomic():
            use_everything(author, anonymous)
            results.append(stored())
            transaction.set_rollback(True)
        monkeypatch.setattr("accounts.database.prepared._shape_of", pytest.fail)
        monkeypatch.setattr("accounts.database.inserts._insert_statement", pytest.fail)
    assert results[0] == results[1]
    assert len(results[0]["Version"]) >= 4
    answer(anonymous.get(author.route("timer")), 404, "not_found")
