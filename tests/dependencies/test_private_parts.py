"""What we use of libraries that they do not promise. Each has an upper bound in pyproject.toml."""

import inspect
import io
import tarfile
from typing import NotRequired, TypedDict

import pytest

from cli.remote import identity
from conformance.marketplaces.archive import BadArchive, members
from conformance.signing import trust
from registry.backends import folder_broker
from tests.support.author import tar_of


def test_sigstore_ships_a_trust_root_that_can_be_stored():
    stored = trust.config_text(trust.parse_config(trust.shipped_config_text()))
    assert trust.parse_config(stored).signing_config.get_oidc_url().startswith("https://")


def test_tuf_reads_its_proxies_where_we_replace_them():
    from tuf.ngclient._internal import proxy

    assert "getproxies" in proxy.ProxyEnvironment.__init__.__code__.co_names


def test_id_has_a_detector_for_each_ci():
    from id._internal.oidc import ambient

    for name in identity._CI_DETECTORS.values():
        assert "audience" in inspect.signature(getattr(ambient, name)).bind("sigstore").arguments


def test_kombu_sends_through_our_own_methods(tmp_path):
    from kombu import Connection

    folders = dict.fromkeys(("data_folder_in", "data_folder_out", "control_folder"), str(tmp_path))
    with Connection(transport=folder_broker.Transport, transport_options=folders) as connection:
        (queue := connection.SimpleQueue("jobs")).put("one")
        [message] = tmp_path.glob("*.jobs.msg")
        assert message.name.count("_") == 1 and "-" in message.name
        (tmp_path / "0.jobs.msg").touch()  # at which kombu's own reader stops
        assert queue.get(timeout=5).payload == "one"


def test_allauth_has_the_stage_that_we_replace():
    from accounts.signin import AccountAdapter

    assert "accounts.signin.VerifyEmailIfAny" in AccountAdapter().get_login_stages()


def test_spectacular_describes_a_typed_dict():
    from drf_spectacular.plumbing import resolve_type_hint

    class Body(TypedDict):
        one: str
        other: NotRequired[list[int]]

    schema = resolve_type_hint(Body)
    assert schema["required"] == ["one"]
    assert schema["properties"]["other"] == {"type": "array", "items": {"type": "integer"}}


def test_tarfile_lets_us_judge_a_header_before_it_reads_on():
    with pytest.raises(BadArchive, match="oversized header"):
        list(members(io.BytesIO(tar_of({"a": ""}, pax_headers={"comment": "a" * 5000}))))
    with tarfile.open(fileobj=io.BytesIO(tar_of({"a": ""}))) as archive:
        assert len(vars(archive)["members"]) == 1
