from collections.abc import Callable
from dataclasses import dataclass, field

from conformance.errors import GateCode
from conformance.jsontext import JsonObject
from conformance.marketplaces.powers.inspection import Inspection
from conformance.shapes.validation import Invalid, Path


@dataclass(frozen=True)
class Finding:
    code: GateCode
    message: str
    path: Path = ()
    detail: JsonObject | None = None

    def as_json(self) -> JsonObject:
        body: JsonObject = {"code": self.code.value, "message": self.message}
        if self.path:
            body["path"] = list(self.path)
        if self.detail:
            body["detail"] = self.detail
        return body


@dataclass
class Report:
    errors: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    products: dict[str, bytes] = field(default_factory=dict)  # files that checking made, by name
    # For a folder. It reads every file, which only a registry that will store the version needs.
    inspect: Callable[[], Inspection] | None = field(default=None, compare=False, repr=False)

    @classmethod
    def failed(cls, code: GateCode, message: str, detail: JsonObject | None = None) -> "Report":
        return cls([Finding(code, message, detail=detail)])

    @classmethod
    def of_invalid_manifest(cls, error: Invalid) -> "Report":
        code = GateCode.MANIFEST_INVALID
        return cls([Finding(code, str(fault), fault.path) for fault in error.faults])

    @property
    def ok(self) -> bool:
        return not self.errors

    def as_json(self) -> JsonObject:
        body: JsonObject = {
            "ok": self.ok,
            "errors": [error.as_json() for error in self.errors],
            "issues": [_as_issue(error) for error in self.errors],
        }
        if self.warnings:
            body["warnings"] = [warning.as_json() for warning in self.warnings]
        return body


def _as_issue(error: Finding) -> JsonObject:
    """ggui's CLI reads `issues`, and expects a path there to be a string."""
    issue = error.as_json()
    if error.path:
        issue["path"] = ".".join(map(str, error.path))
    return issue
