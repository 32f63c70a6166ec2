"""An OIDC provider on loopback: GitHub's and GitLab's token issuers, and a company's sign-in."""

import secrets
import time
from functools import cached_property
from urllib.parse import parse_qsl, urlencode, urlsplit

import jwt
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.support.web import Reply, Server


def new_key():
    return rsa.generate_private_key(65537, 2048)


class Issuer(Server):
    def __init__(self):
        super().__init__(self._respond)
        self.behave_as_usual()
        self.settings = {
            f"GGUI_{ci.upper()}_ISSUER": f"{self.url}/{ci}" for ci in ("github", "gitlab")
        }

    def behave_as_usual(self):
        self.requests.clear()
        self.person = {}  # the claims of whoever signs in next
        self.id_token = self.userinfo = None  # in place of those; userinfo may be a whole Reply
        self.discovery = {}  # more of that document; None takes a key out
        self.admits_client = lambda request: True

    @cached_property
    def key(self):
        return new_key()

    def token(self, realm, audience, key=None, kid="first", **claims):
        now = int(time.time())
        usual = {"iss": f"{self.url}/{realm}", "aud": audience, "jti": secrets.token_hex(8)}
        claims = usual | {"iat": now, "exp": now + 300} | claims
        given = {name: value for name, value in claims.items() if value is not None}
        return jwt.encode(given, key or self.key, "RS256", {"kid": kid})

    def _respond(self, request):
        address = urlsplit(request.path)
        _, realm, route = address.path.split("/", 2)
        base, query = f"{self.url}/{realm}", dict(parse_qsl(address.query))
        match route:
            case ".well-known/openid-configuration":
                names = (
                    "jwks_uri",
                    "authorization_endpoint",
                    "token_endpoint",
                    "userinfo_endpoint",
                )
                usual = {"issuer": base} | {name: f"{base}/{name}" for name in names}
                return Reply({k: v for k, v in (usual | self.discovery).items() if v is not None})
            case "jwks_uri":
                key = jwt.algorithms.RSAAlgorithm.to_jwk(self.key.public_key(), as_dict=True)
                return Reply({"keys": [key | {"kid": "first", "alg": "RS256"}]})
            case "authorization_endpoint":
                back = (
                    f"{query['redirect_uri']}?{urlencode({'code': 'c', 'state': query['state']})}"
                )
                return Reply(status=302, headers={"location": back})
            case "token_endpoint":
                if not self.admits_client(request):
                    return Reply({"error": "invalid_client"}, 401)
                identity = self.token(realm, "registry", **self.id_token or self.person)
                return Reply({"access_token": "a", "token_type": "Bearer", "id_token": identity})
            case "userinfo_endpoint":
                userinfo = self.person if self.userinfo is None else self.userinfo
                return userinfo if isinstance(userinfo, Reply) else Reply(userinfo)
        return Reply({}, 404)
