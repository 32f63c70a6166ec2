"""The shapes of a registry's answers. A registry is not trusted even to keep to them."""

from typing import Any, TypeVar

from cli import output
from cli.errors import Failure
from conformance.manifests.common import ExactVersion
from conformance.shapes.fields import OpenShape, WebUrl
from conformance.shapes.validation import Invalid, validate

Shaped = TypeVar("Shaped", bound=OpenShape)


def shaped(shape: type[Shaped], body: Any) -> Shaped:
    try:
        return validate(shape, body)
    except Invalid as error:
        raise Failure(f"the registry's answer is malformed: {error}") from None


def rows_of(body: dict[str, Any], things: str, *fields: str) -> list[list[str]]:
    """A list in an answer, as a table. Times become dates."""
    items = body.get(things)
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise Failure(f"the registry's answer is malformed: {things} must be a list of objects")
    rows = []
    for item in items:
        rows.append([_cell(field, item.get(field, "")) for field in fields])
    return rows


def warn_of(body: dict[str, Any]) -> None:
    """Prints the `warnings` of an answer, if it has any."""
    warnings = body.get("warnings")
    if isinstance(warnings, list):
        for warning in warnings:
            output.warn(warning)


def _cell(field: str, value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return str(value)[:10] if field.endswith("At") else str(value)


class VersionRow(OpenShape):
    version: ExactVersion
    kind: str
    yanked: bool = False
    visibility: str = ""
    published_at: str = ""
    yank_reason: str = ""
    deprecated: str = ""
    quarantined: bool = False  # then it is `yanked` too, for ggui's own client

    @property
    def withdrawn_as(self) -> str:
        return "quarantined" if self.quarantined else "yanked"


class VersionList(OpenShape):
    versions: list[VersionRow]


class Trial(OpenShape):
    outcome: str
    cause: str = ""

    def __str__(self) -> str:
        return f"{self.outcome}: {self.cause}".removesuffix(": ")


class VersionRead(OpenShape):
    manifest: dict[str, Any]
    bundle_url: WebUrl | None = None
    bundle_sri: str | None = None
    style_url: WebUrl | None = None
    types_url: WebUrl | None = None
    types_sri: str | None = None
    readme_url: WebUrl | None = None
    signature_url: WebUrl | None = None
    manifest_signature_url: WebUrl | None = None
    signer: dict[str, Any] = {}
    author_public_key: str | None = None
    published_at: str = ""
    published_by: str = ""
    verified_domain: str = ""
    deprecated: str = ""
    trial: Trial | None = None
    members_only: bool = False
    quarantined: bool = False
    content_digest: str = ""


class SearchResult(OpenShape):
    artifact_id: str
    latest_version: str
    description: str = ""
    tags: list[str] = []


class SearchPage(OpenShape):
    results: list[SearchResult]
    next_cursor: str | None = None
    corrected_query: str = ""


class ReportedFinding(OpenShape):
    code: str
    message: str

    def __str__(self) -> str:
        return f"{self.message} ({self.code})"


class Findings(OpenShape):
    errors: list[ReportedFinding] = []
    warnings: list[ReportedFinding] = []


class CheckReport(Findings):
    ok: bool


class Key(OpenShape):
    key_id: str
    subject: str = ""


class Receipt(OpenShape):
    receipt: str


class Grant(OpenShape):
    secret: str


class MarketplaceEntry(OpenShape):
    artifact_id: str
    kind: str
    name: str = ""
    version: str = ""
    pinned: str = ""
    source: str = ""
    default_enabled: bool = True
    waiting: list[str] = []
    rejected: list[str] = []
    warnings: list[str] = []


class Marketplace(OpenShape):
    name: str
    scope: str
    visibility: str
    url: str
    entries: list[MarketplaceEntry] = []
    options: dict[str, Any] = {}
    warnings: list[str] = []
    review: bool = False
    min_age_seconds: int = 0
    hold: str = "all"
    remove_deleted: bool = False

    @property
    def default_plugins(self) -> list[str]:
        """By the names that Claude Code sees."""
        plugins = [entry for entry in self.entries if entry.kind == "plugin" and entry.name]
        return [entry.name for entry in plugins if entry.default_enabled]


class Waiting(OpenShape):
    artifact_id: str
    version: str
    served_version: str = ""
    published_by: str = ""
    releases_at: str = ""
    review_url: str = ""
    marketplace: str = ""
    reasons: list[str] = []


class ListedPower(OpenShape):
    kind: str
    when: str
    what: str
    path: str


class ListedFlag(OpenShape):
    rule: str
    path: str
    line: int
    text: str


class Rejection(OpenShape):
    marketplace: str
    by: str
    at: str
    reason: str


class Inspected(OpenShape):
    inspected: bool
    powers: list[ListedPower] = []
    flags: list[ListedFlag] = []
    rejections: list[Rejection] = []


class WaitingList(OpenShape):
    pending: list[Waiting]
