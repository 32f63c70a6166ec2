from dataclasses import dataclass, field

from conformance.errors import GateCode
from conformance.jsontext import JsonObject
from conformance.shapes.validation import Invalid, Path


@dataclass(frozen=True)
class Finding:
    code: GateCode
    message: str
    path: Path = ()
    detail: JsonObject | None = None

    def as_json(self) -> JsonObject:
        optional = {"path": list(self.path), "detail": self.detail}
        return {"code": self.code.value, "message": self.message} | {
            key: value for key, value in optional.items() if value
        }


@dataclass
class Report:
    errors: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    products: dict[str, bytes] = field(default_factory=dict)  # files that checking made, by name

    @classmethod
    def failed(cls, code: GateCode, message: str, detail: JsonObject | None = None) -> "Report":
        return cls([Finding(code, message, detail=detail)])

    @classmethod
    def of_invalid_manifest(cls, error: Invalid) -> "Report":
        return cls([Finding(GateCode.MANIFEST_INVALID, str(f), f.path) for f in error.faults])

    @property
    def ok(self) -> bool:
        return not self.errors

    def as_json(self) -> JsonObject:
        errors = [finding.as_json() for finding in self.errors]
        # ggui's CLI reads `issues`, and expects a path there to be a string.
        issues = [
            error | {"path": ".".join(map(str, error["path"]))} if "path" in error else error
            for error in errors
        ]
        body = {"ok": self.ok, "errors": errors, "issues": issues}
        return body | ({"warnings": [w.as_json() for w in self.warnings]} if self.warnings else {})
