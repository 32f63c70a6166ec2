"""OIDC tokens: who a person or a CI job is, as an identity provider vouches."""

import os
import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING

from cli import output
from cli.errors import Failure
from conformance.system.web import route_sigstore

if TYPE_CHECKING:
    from sigstore.models import ClientTrustConfig

_CI_DETECTORS = {
    "GITHUB_ACTIONS": "detect_github",
    "GITLAB_CI": "detect_gitlab",
    "BUILDKITE": "detect_buildkite",
    "CIRCLECI": "detect_circleci",
}


def ci_token(audience: str) -> str | None:
    """The job's identity token. None outside CI, or, with a note, if the job cannot get one."""
    detector = _ci_detector()
    if detector is None:
        return None
    # The library's all-in-one function is avoided. On a cloud machine it asks the metadata server
    # and would sign as the machine.
    from id import IdentityError
    from id._internal.oidc import ambient

    route_sigstore()
    try:
        return output.secret(getattr(ambient, detector)(audience))
    except IdentityError as error:
        output.note(f"This CI job has no identity token: {error}")
        return None


def _ci_detector() -> str | None:
    for variable, detector in _CI_DETECTORS.items():
        if os.environ.get(variable):
            return detector
    return None


def has_terminal() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())


def browser_token(config: "ClientTrustConfig") -> str:
    from sigstore.errors import Error
    from sigstore.oidc import Issuer, IssuerError

    route_sigstore()
    output.note("Sign in to sign this. Your email address will be in sigstore's public log.")
    try:
        with redirect_stdout(sys.stderr):
            token = str(Issuer(config.signing_config.get_oidc_url()).identity_token())
    except (Error, IssuerError, EOFError) as error:
        cause = error.__cause__ or error
        raise Failure(f"could not sign in with sigstore's identity provider: {cause}") from None
    return str(output.secret(token))
