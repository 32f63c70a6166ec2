"""The names that a scope trusts, as people paste them. A wrong one would never match, unseen."""

import re

from accounts.addresses import parse_address
from accounts.models import Provider
from conformance.errors import Code, Refusal

_URL = re.compile(r"[a-z][a-z0-9+.-]*://[^\s/]+(?P<path>/\S*)?")
_BEFORE_A_REPOSITORY = re.compile(
    r"(https?|ssh)://[^/]+/|[\w.-]+@[\w.-]+:|(www\.)?(github|gitlab)\.com/", re.IGNORECASE
)
_OF_A_FORGE = re.compile(r"https?://(www\.)?git(hub|lab)\.com/", re.IGNORECASE)
_GITLAB_WORKFLOW = re.compile(r"https://gitlab\.com/\S+//\S+")
_GITHUB_WORKFLOW = re.compile(
    r"(?P<repository>https://github\.com/[^/]+/[^/]+)(/blob/.+?)?(?P<file>/\.github/workflows/.+)"
)


def parse_repository(provider: str, text: str) -> str:
    """`acme/widgets`, also from its URL or its git remote."""
    repository = text.strip()
    if prefix := _BEFORE_A_REPOSITORY.match(repository):
        repository = repository[prefix.end() :]
    repository = repository.partition("/-/")[0]  # what follows is one of GitLab's pages
    repository = repository.removesuffix("/").removesuffix(".git")
    subgroups = "" if provider == Provider.GITHUB else r"(/[\w.-]+)*"
    if not re.fullmatch(rf"[\w.-]+/[\w.-]+{subgroups}", repository, re.ASCII):
        raise Refusal(Code.INVALID_REQUEST, "the repository must look like acme/widgets")
    return repository


def parse_identity(text: str) -> str:
    """What a sigstore certificate can name: an address, or a URL such as a workflow's."""
    identity = text.strip()
    url = _URL.fullmatch(identity)
    if not url and "@" in identity[1:] and "/" not in identity:
        return parse_address(identity)
    if workflow := _GITHUB_WORKFLOW.fullmatch(identity):
        return workflow["repository"] + workflow["file"]
    is_no_workflow = _OF_A_FORGE.match(identity) and not _GITLAB_WORKFLOW.fullmatch(identity)
    if url and len(url["path"] or "") > 1 and not is_no_workflow:
        return identity
    example = "https://github.com/acme/widgets/.github/workflows/release.yml"
    problem = f"a signer is an email address, or a workflow's URL such as {example}"
    raise Refusal(Code.INVALID_REQUEST, problem)


def parse_issuer(text: str) -> str:
    """Empty stands for any."""
    issuer = text.strip()
    if issuer and not _URL.fullmatch(issuer):
        problem = "an issuer is a URL, such as https://accounts.google.com"
        raise Refusal(Code.INVALID_REQUEST, problem)
    return issuer
