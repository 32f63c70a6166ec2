import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from py_mini_racer import MiniRacer

from conformance.canonical import canonical_json
from conformance.digests import to_base64
from conformance.jsontext import parse_json
from conformance.signing import ed25519
from conformance.signing.envelope import BadSignature, parse_envelope

VECTORS = json.loads((Path(__file__).parents[1] / "vectors/signing.json").read_bytes())
each_signature = pytest.mark.parametrize("case", VECTORS["ed25519"], ids=lambda c: c["publicKey"])


@pytest.mark.parametrize("case", VECTORS["canonicalJson"], ids=lambda case: case["name"])
def test_canonical_json(case):
    assert canonical_json(parse_json(case["json"])) == case["canonical"].encode()


@pytest.fixture(scope="module")
def javascript():
    with MiniRacer() as context:
        context.eval("""
            const sorted = (v) => Array.isArray(v) ? v.map(sorted) : v && typeof v === "object"
              ? Object.fromEntries(Object.keys(v).sort().map((k) => [k, sorted(v[k])])) : v;
            var print = (text) => JSON.stringify(sorted(JSON.parse(text)));
        """)
        yield context


texts = st.text(st.characters(), max_size=6) | st.from_regex("[0-9]{1,11}", fullmatch=True)
numbers = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(10**25), 10**25)
values = st.recursive(
    st.none() | st.booleans() | numbers | texts,
    lambda inner: st.lists(inner) | st.dictionaries(texts, inner),
    max_leaves=15,
)


@given(values)
def test_canonical_json_is_what_javascript_prints(javascript, value):
    text = json.dumps(value)
    assert canonical_json(json.loads(text)).decode() == javascript.call("print", text)


@each_signature
def test_signing_gives_the_same_envelope(case):
    seed = bytes((i + case["testSeedOffset"]) % 256 for i in range(32))
    envelope = ed25519.sign(case["payload"].encode(), seed)
    assert envelope | {"signedAt": case["envelope"]["signedAt"]} == case["envelope"]
    assert to_base64(ed25519.public_key_of(seed)) == case["publicKey"]


@each_signature
def test_either_spelling_of_the_key_id_verifies(case):
    key_id = case["envelope"]["publicKeyId"]
    for spelling in (key_id, key_id.replace("-", "+").replace("_", "/")):
        envelope = parse_envelope(case["envelope"] | {"publicKeyId": spelling})
        signer = ed25519.verify(envelope, case["payload"].encode(), case["publicKey"])
        assert signer.identity == key_id


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"signature": to_base64(bytes(64))}, "does not verify"),
        ({"signature": "AAAA"}, "does not verify"),
        ({"signature": "not base64"}, "does not verify"),
        ({"publicKeyId": "AAAAAAAAAAAAAAAA"}, "names the key"),
        ({"bundleSha384": to_base64(bytes(48))}, "SHA-384"),
        ({"algorithm": "rsa"}, "algorithm"),
        ({"signedAt": None}, "signedAt"),
    ],
)
def test_an_altered_envelope_fails(change, cause):
    case = VECTORS["ed25519"][0]
    with pytest.raises(BadSignature, match=cause):
        envelope = parse_envelope(case["envelope"] | change)
        ed25519.verify(envelope, case["payload"].encode(), case["publicKey"])
