import pytest

from conformance.signing.trust import TrustSettings
from registry.models import TrustRoot
from registry.publishing.trust_root import refresh_if_stale, trust_for_a_new_version
from tests.support.programs import eventually
from tests.support.sigstore.stack import Sigstore


@pytest.mark.own_setup
def test_the_server_fetches_its_root_in_a_task_and_never_in_a_publish(
    new_registry, new_shell, tmp_path, cleanup
):
    cleanup((sigstore := Sigstore(tmp_path)).close)
    (root := tmp_path / "root.json").write_bytes(sigstore.tuf_files["/tuf/root.json"])
    through_tuf = {
        "GGUI_SIGSTORE_TRUST_CONFIG": "",
        "GGUI_SIGSTORE_OFFLINE": "0",
        "GGUI_SIGSTORE_TUF_URL": f"{sigstore.url}/tuf",
        "GGUI_SIGSTORE_TUF_ROOT": str(root),
    }
    registry = new_registry(**through_tuf)
    registry.serve()
    author = registry.new_author()
    eventually(lambda: "refreshed the sigstore trust root" in registry.log.read_text())
    body = author.signed_by(sigstore.signer(author.email), author.blueprint())
    sigstore.requests.clear()
    author.publish(body)
    assert sigstore.requests == []

    ggui, install = new_shell(author), ("blueprint", "install", f"{author.scope}/note")
    ggui(*install, **through_tuf)
    sigstore.close()
    assert "GGUI_SIGSTORE_OFFLINE=1" in ggui.fails(*install, **through_tuf)
    ggui(*install, **through_tuf | {"GGUI_SIGSTORE_OFFLINE": "1"})


def test_a_bad_trust_config_is_named(ggui, author, sigstore):
    author.publish(author.signed_by(sigstore.signer(author.email), author.blueprint()))
    wrong = {"GGUI_SIGSTORE_TRUST_CONFIG": str(ggui.config_file)}
    error = ggui.fails("blueprint", "install", f"{author.scope}/note", **wrong)
    assert "GGUI_SIGSTORE_TRUST_CONFIG: it is not a sigstore client trust config" in error


def test_a_closed_registry_calls_sigstore_only_once_it_has_a_use_for_it(
    author, settings, tmp_path, cleanup
):
    cleanup((sigstore := Sigstore(tmp_path)).close)
    (root := tmp_path / "root.json").write_bytes(sigstore.tuf_files["/tuf/root.json"])
    settings.GGUI_ACCESS = "members"
    settings.GGUI_SIGSTORE = TrustSettings(
        config_file=None, offline=False, tuf_url=f"{sigstore.url}/tuf", tuf_root=root
    )
    author.publish(author.blueprint(visibility="private"))
    refresh_if_stale()
    assert sigstore.requests == []
    trust_for_a_new_version()  # as a mirror's first copy does
    assert TrustRoot.objects.exists()
    settings.GGUI_ACCESS = "public"
    author.publish(author.signed_by(sigstore.signer(author.email), author.blueprint("signed")))
    settings.GGUI_ACCESS = "members"
    TrustRoot.objects.all().delete()
    refresh_if_stale()
    assert TrustRoot.objects.exists()
