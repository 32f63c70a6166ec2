from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from registry.admin.site import console


def test_no_pages_queries_grow_with_its_rows(admin, new_author):
    (client := Client()).force_login(admin.user)
    timer = f"/{admin.scope}/timer"
    paths = [
        *(
            "/",
            f"/browse?tag={admin.tag}",
            f"/{admin.scope}",
            timer,
            f"{timer}/versions",
            "/feed.xml",
        ),
        *(
            f"/settings/{page}"
            for page in ("scopes", f"scopes/{admin.scope}", "tokens", "keys", "grants")
        ),
        *(f"/marketplaces/{admin.tag}/{page}" for page in ("manage", "machines")),
        "/settings/machines",
        *("/admin/", "/marketplaces", f"/marketplaces/{admin.tag}"),
        *(
            f"/admin/{model._meta.app_label}/{model._meta.model_name}/"
            for model in console._registry
        ),
    ]

    def add_rows(n):
        admin.publish(admin.gadget(version=f"1.0.{n}"))
        admin.publish(admin.gadget(f"more-{n}", visibility="private"))
        admin.publish(admin.gadget(version=f"2.0.{n}"))
        admin.publish(admin.folder(name=f"p{n}"))
        admin.add_entries(f"{admin.scope}/p{n}")
        has = [{"marketplace": admin.tag, "name": f"p{n}", "version": "1.0.0"}]
        said = {"machine": str(n), "host": "a", "marketplaces": [admin.tag], "plugins": has}
        admin.http.post("/v1/checkins", json=said).raise_for_status()
        admin.yank("timer", f"2.0.{n}")
        admin.add_member(new_author(), "reader")
        admin.limited().post(
            "/v1/grants", json={"artifactId": f"{admin.scope}/more-{n}", "version": "1.0.0"}
        )
        client.post(f"{timer}/1.0.{n}/report", {"topic": "other", "details": "Odd."})

    def count(path):
        with CaptureQueriesContext(connection) as queries:
            assert client.get(path).status_code == 200
        return len(queries)

    admin.marketplace()
    add_rows(0)
    few = {path: count(path) for path in paths}
    add_rows(1), add_rows(2)
    assert {path: count(path) for path in paths} == few
