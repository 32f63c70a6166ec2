import json

import pytest

from conformance.signing import keyless, trust
from conformance.signing.envelope import BadSignature
from tests.support.author import b64
from tests.support.sigstore.stack import Sigstore

PAYLOAD = b"payload"


@pytest.fixture(scope="module")
def signed(tmp_path_factory):
    """The very first entry of a log, whose index is zero and whose proof is empty."""
    stack = Sigstore(tmp_path_factory.mktemp("sigstore"))
    bundle = stack.signer("author@example.test")(PAYLOAD)["bundle"]
    stack.close()
    return bundle, trust.parse_config(json.dumps(stack.config)).trusted_root


@pytest.mark.parametrize("version", ["0.1", "0.2"])
def test_an_older_bundle_as_javascript_writes_it(signed, version):
    bundle = json.loads(signed[0])
    bundle["mediaType"] = f"application/vnd.dev.sigstore.bundle+json;version={version}"
    material = bundle["verificationMaterial"]
    material["x509CertificateChain"] = {"certificates": [material.pop("certificate")]}
    material["timestampVerificationData"] = {}
    [entry] = material["tlogEntries"]
    del entry["logIndex"], entry["inclusionProof"]["logIndex"], entry["inclusionProof"]["hashes"]
    signer = keyless.verify(json.dumps(bundle), PAYLOAD, signed[1])
    assert (signer.identity, signer.log_index) == ("author@example.test", 0)


@pytest.mark.parametrize(
    "alter",
    [
        lambda entry: entry.update(logIndex="7"),
        lambda entry: entry.update(integratedTime=str(int(entry["integratedTime"]) + 1)),
        lambda entry: entry["inclusionProof"].update(rootHash=b64(bytes(32))),
        lambda entry: entry["inclusionProof"].update(checkpoint={"envelope": "x"}),
        lambda entry: entry.pop("inclusionProof"),
    ],
)
def test_an_altered_log_entry_fails(signed, alter):
    bundle = json.loads(signed[0])
    alter(bundle["verificationMaterial"]["tlogEntries"][0])
    with pytest.raises(BadSignature):
        keyless.verify(json.dumps(bundle), PAYLOAD, signed[1])


def test_other_content_and_the_public_root_both_fail(signed):
    with pytest.raises(BadSignature, match="digest"):
        keyless.verify(signed[0], b"other", signed[1])
    public_root = trust.parse_config(trust.shipped_config_text()).trusted_root
    with pytest.raises(BadSignature, match="certificate chain"):
        keyless.verify(signed[0], PAYLOAD, public_root)
