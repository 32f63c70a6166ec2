"""Fulcio, Rekor, a TUF repository and a sign-in provider on one loopback port."""

import json
import time
from datetime import UTC, datetime, timedelta
from functools import cached_property
from urllib.parse import parse_qs

import jwt
from cryptography.hazmat.primitives.serialization import Encoding

from tests.support.author import b64
from tests.support.sigstore.fulcio import Fulcio
from tests.support.sigstore.rekor import Rekor
from tests.support.web import Reply, Server

ISSUER = "https://issuer.example.test"
MEDIA = "application/vnd.dev.sigstore."


class Sigstore(Server):
    def __init__(self, folder):
        super().__init__(self._respond)
        self.since = datetime.now(UTC).replace(microsecond=0) - timedelta(hours=1)
        self.fulcio, self.rekor = Fulcio(self.since), Rekor()
        self.config_file = folder / "trust-config.json"
        self.config_file.write_text(json.dumps(self.config))
        self.settings = {"GGUI_SIGSTORE_TRUST_CONFIG": str(self.config_file)}

    @staticmethod
    def token(subject, **claims):
        now = int(time.time())
        usual = {"iss": ISSUER, "sub": subject, "aud": "sigstore", "iat": now, "exp": now + 600}
        return jwt.encode(usual | claims, "never verified, so any key will do")

    def signer(self, subject, **claims):
        from conformance.signing import keyless, trust

        config = trust.parse_config(json.dumps(self.config))
        return keyless.start_signing(config, self.token(subject, **claims))

    @cached_property
    def config(self):
        validity = {"validFor": {"start": self.since.strftime("%Y-%m-%dT%H:%M:%SZ")}}

        def log(key):
            public = {"rawBytes": b64(key.public_der), "keyDetails": "PKIX_ECDSA_P256_SHA_256"}
            identity = {"logId": {"keyId": b64(key.id)}, "publicKey": public | validity}
            return {"baseUrl": self.url, "hashAlgorithm": "SHA2_256", **identity}

        certificate = {"rawBytes": b64(self.fulcio.certificate.public_bytes(Encoding.DER))}
        authority = {
            "subject": {"organization": "Test", "commonName": "Test"},
            "uri": self.url,
            "certChain": {"certificates": [certificate]},
        }
        service = [{"url": self.url, "majorApiVersion": 1, "operator": "test", **validity}]
        return {
            "mediaType": f"{MEDIA}clienttrustconfig.v0.1+json",
            "trustedRoot": {
                "mediaType": f"{MEDIA}trustedroot+json;version=0.1",
                "certificateAuthorities": [authority | validity],
                "tlogs": [log(self.rekor.key)],
                "ctlogs": [log(self.fulcio.transparency_key)],
                "timestampAuthorities": [],
            },
            "signingConfig": {
                "mediaType": f"{MEDIA}signingconfig.v0.2+json",
                "caUrls": service,
                "oidcUrls": service,
                "rekorTlogUrls": service,
                "rekorTlogConfig": {"selector": "ANY"},
                "tsaUrls": [],
                "tsaConfig": {"selector": "ANY"},
            },
        }

    @cached_property
    def tuf_files(self):
        from securesystemslib.signer import CryptoSigner
        from tuf.api.metadata import Metadata, Root, Snapshot, TargetFile, Targets, Timestamp

        key, expires = CryptoSigner.generate_ed25519(), self.since + timedelta(days=30)
        root, targets = Root(expires=expires, consistent_snapshot=False), Targets(expires=expires)
        files = {}
        for name, part in (
            ("trusted_root", "trustedRoot"),
            ("signing_config.v0.2", "signingConfig"),
        ):
            files[f"/tuf/targets/{name}.json"] = content = json.dumps(self.config[part]).encode()
            targets.targets[f"{name}.json"] = TargetFile.from_data(f"{name}.json", content)
        roles = (root, targets, Snapshot(expires=expires), Timestamp(expires=expires))
        for role in roles:
            root.add_key(key.public_key, role.type)
        for role in roles:
            metadata = Metadata(role)
            metadata.sign(key)
            files[f"/tuf/{role.type}.json"] = metadata.to_bytes()
        return files

    def _respond(self, request):
        match request.path.rstrip("/"):
            case "/api/v2/signingCert":
                authorization = request.headers.get("authorization", "")
                try:
                    return Reply(self.fulcio.certify(json.loads(request.body), authorization), 201)
                except ValueError as error:
                    return Reply({"code": 400, "message": str(error)}, 400)
            case "/api/v1/log/entries":
                return Reply(self.rekor.add(json.loads(request.body)), 201)
            case "/.well-known/openid-configuration":
                names = ("authorization_endpoint", "token_endpoint")
                return Reply({name: f"{self.url}/{name}" for name in names})
            case "/token_endpoint":  # the code that a user types is who they are
                [code] = parse_qs(request.body.decode())["code"]
                return Reply({"access_token": self.token(code)})
            case path if path in self.tuf_files:
                return Reply(self.tuf_files[path])
        return Reply({}, 404)
