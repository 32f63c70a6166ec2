import re

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.author import answer
from tests.support.programs import eventually

pytestmark = pytest.mark.live


def test_readiness_names_the_part_that_is_missing(new_registry):
    registry = new_registry()
    registry.serve("web")
    waiting = answer((client := registry.client()).get("/readyz"), 503)
    assert waiting["checks"] == {
        "database": True,
        "broker": True,
        "storage": True,
        "workers": False,
    }
    registry.serve("worker")
    eventually(lambda: client.get("/readyz").json()["ok"])


def test_metrics_are_what_prometheus_reads(admin):
    def figures():
        families = text_string_to_metric_families(admin.http.get("/metrics").text)
        samples = (sample for family in families for sample in family.samples)
        return {(s.name, s.labels.get("kind") or s.labels.get("status")): s.value for s in samples}

    admin.publish(admin.gadget("first"))
    before = figures()
    admin.publish(admin.gadget())
    after = figures()
    for key in (("ggui_artifacts", "gadget"), ("ggui_requests_total", "201")):
        assert after[key] == before[key] + 1
    assert after["ggui_queue_depth", None] == 0


def test_a_request_id_leads_through_the_log_to_the_worker(registry, author):
    response = author.send(author.gadget(), **{"X-Request-ID": author.tag})
    assert response.headers["x-request-id"] == author.tag
    log = registry.log.read_text()
    assert re.search(rf"\[{author.tag}\] .* POST /publish 201", log)
    submission = re.search(rf"\[{author.tag}\] .* as submission (\S+)", log)[1]
    published = rf"\[{submission}\] .* published {author.scope}/timer"
    eventually(lambda: re.search(published, registry.log.read_text()))
    forged = author.http.get("/healthz", headers={"X-Request-ID": "a] ERROR [b"})
    assert re.fullmatch("[0-9a-f-]+", forged.headers["x-request-id"])


@pytest.mark.own_setup
def test_a_secret_in_an_address_stays_out_of_the_log(registry, anonymous):
    (
        anonymous.post("/accounts/confirm-email/top-secret/"),
        anonymous.post("/search?grant=top-secret"),
    )
    assert "POST /search 405" in (log := registry.log.read_text()) and "top-secret" not in log


@pytest.mark.own_setup
def test_the_deployment_check_is_clean_behind_a_tls_proxy(registry):
    command = ("check", "--deploy", "--fail-level", "WARNING")
    assert "GGUI_PUBLIC_URL is not https" in registry.manage(*command).stderr
    proxied = {"GGUI_PUBLIC_URL": "https://registry.example", "GGUI_PROXY_COUNT": "1"}
    assert "no issues" in registry.manage(*command, **proxied).stdout
