import json
import string

import pytest
from cryptography.hazmat.primitives import serialization as forms
from cryptography.hazmat.primitives.asymmetric import ed25519, rsa

from accounts.tokens import new_secret
from conformance.secrets.finding import is_private_file, secrets_in
from tests.support.credentials import GITHUB_TOKEN, random_text


def pem(key, form):
    return key.private_bytes(forms.Encoding.PEM, form, forms.NoEncryption()).decode()


def found(text, path="notes.md", encoding="utf-8"):
    return [(each.line, each.what) for each in secrets_in({path: text.encode(encoding)})]


REAL = {
    "ours": new_secret(),
    "a grant": f"https://r.test/bundle.js?grant={new_secret('grant_')}",
    "a refresh token": new_secret("refresh_") + random_text(32, "0123456789abcdef"),
    "github": GITHUB_TOKEN,
    "fine-grained": f"github_pat_{random_text(22)}_{random_text(59)}",
    "gitlab": f"glpat-{random_text(20)}",
    "aws": f"AKIA{random_text(16, string.ascii_uppercase + '234567')}",
    "anthropic": f"sk-ant-api03-{random_text(93)}AA",
    "openai": f"sk-proj-{random_text(120)}",
    "slack": f"xoxb-{random_text(12, string.digits)}-7104-{random_text(24)}",
    "github app": f"ghs_15368_eyJ{random_text(33)}.eyJ{random_text(300)}.{random_text(86)}",
    "gitlab agent": f"glagent-{random_text(50)}",
    "aws session": f"ASIA{random_text(16, string.ascii_uppercase + '234567')}",
    "aws setting": f"AccessKeyId=AKIA{random_text(16, string.ascii_uppercase + '234567')}",
    "bedrock": f"ABSK{random_text(128)}",
    "google": f"AQ.Ab8RN6{random_text(44)}",
    "slack app": f"xapp-1-A08QJ7K2M9X-8812734650192-{random_text(64, '0123456789abcdef')}",
    "slack rotating": f"xoxe.xoxp-1-{random_text(164)}",
    "slack refresh": f"xoxe-1-{random_text(146)}",
    "vault batch": f"hvb.{random_text(200)}",
    "url, password like a port": "postgres://app:" + "8080?Xk2@db.acme.io/app",
    "encrypted": rsa.generate_private_key(65537, 1024)
    .private_bytes(
        forms.Encoding.PEM,
        forms.PrivateFormat.TraditionalOpenSSL,
        forms.BestAvailableEncryption(b"phrase"),
    )
    .decode(),
    "stripe": f"sk_live_{random_text(24)}",
    "url": "postgres://app:" + "Hunter2x@db.acme.io/app",
    "url, any host": f"redis://:{random_text(32, '0123456789abcdef')}@localhost",
    "pkcs8": pem(ed25519.Ed25519PrivateKey.generate(), forms.PrivateFormat.PKCS8),
    "openssh": pem(ed25519.Ed25519PrivateKey.generate(), forms.PrivateFormat.OpenSSH),
    "rsa": pem(rsa.generate_private_key(65537, 1024), forms.PrivateFormat.TraditionalOpenSSL),
}


@pytest.mark.parametrize("name", REAL)
def test_a_credential_is_found_however_it_is_saved(name):
    text = f"One\nTwo\nuse {REAL[name]} here"
    [(line, what)] = found(text)
    assert line == 3
    assert found(text.replace("\n", "\r\n"), encoding="utf-16") == [(3, what)]
    assert found(json.dumps({"key": f"\n{REAL[name]}"})) == [(1, what)]


@pytest.mark.parametrize(
    "text",
    [
        "ghp_" + "x" * 36,
        "ghp_1234567890" + string.ascii_lowercase,
        "AKIAIOSFODNN7" + "EXAMPLE",
        f"?X-Amz-Credential={REAL['aws']}%2F",
        "sk-ant-api03-put-the-key-that-the-console-gave-to-us-right-here",
        f"sk_test_{random_text(24)}",
        f"data:image/png;base64,{random_text(40)}{REAL['aws']}{random_text(40)}",
        "postgres://user:password@db.acme.io",
        "postgres://app:${DB_PASSWORD}@db.acme.io",
        "mysql://root:<password>@db.acme.io",
        "mysql://root:Summer24@localhost",
        "mysql://root:Summer24@db.mycompany.com",
        "mysql://root:s3cret@db.acme.io",
        "mysql://root:****@db.acme.io",
        "https://x-access-token:$GITHUB_TOKEN@github.com",
        "https://host.test:8080/a@b",
        "http://mail.acme.io:8080?to=Jo4n@acme.io",
        f"https://b.s3.test/a?AWSAccessKeyId={REAL['aws']}&Expires=1",
        f"-----BEGIN RSA PRIVATE KEY-----\n{random_text(64)}\n...\n-----END RSA PRIVATE KEY-----",
        "-----BEGIN PRIVATE KEY-----(.*)-----END PRIVATE KEY-----",
        f"API_KEY={random_text(30)}",
    ],
)
def test_a_placeholder_is_not(text):
    assert found(text) == []


def test_a_file_of_settings_is_judged_by_its_names_too():
    assert found(f"MODE=dev\nAPI_KEY={random_text(30)}\nTOKEN=changeme", ".env") == [
        (2, "a secret setting")
    ]
    assert all(map(is_private_file, [".env", "server/.env.production", "prod.env", ".netrc"]))
    assert all(map(is_private_file, [".env~", ".env-prod", ".env copy", ".env.distributor"]))
    assert not any(map(is_private_file, [".environment", ".env_example"]))
    assert not any(map(is_private_file, [".env.example", ".env.local.sample", "env.md", "a.env/b"]))


def test_text_made_to_be_slow_is_read_to_its_end():
    for bait in ("-----BEGIN PRIVATE KEY-----", "://a:", "sk-ant-api03-", "key="):
        assert found(f"{bait * 50_000}\n{GITHUB_TOKEN}", ".env")[0] == (2, "a GitHub token")


@pytest.mark.parametrize(
    "rest", ["Tr0ub4dor@mysql.acme.io", "Tr0*b4d(r@db.acme.io", "%23Tr0ub4dor@db.acme.io"]
)
def test_a_password_is_found_among_odd_characters_and_hosts(rest):
    assert found("mysql://app:" + rest) == [(1, "a password in a URL")]


@pytest.mark.parametrize("offset", [-30, 0, 30])
def test_a_credential_is_found_once_where_two_parts_of_a_large_file_meet(offset):
    lines = 2 * 2**20 + offset
    assert found(lines * "\n" + GITHUB_TOKEN + 2**20 * "\n") == [(lines + 1, "a GitHub token")]
