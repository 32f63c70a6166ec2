"""The catalogue of error codes. Programs match on them, so a code is never renamed."""

from enum import StrEnum
from typing import Any


class GateCode(StrEnum):
    """What the conformance gate can find."""

    MANIFEST_INVALID = "manifest_invalid"
    BUNDLE_PARSE_ERROR = "bundle_parse_error"
    DISALLOWED_IMPORT = "disallowed_import"
    MISSING_DEFAULT_EXPORT = "missing_default_export"
    BLUEPRINT_SOURCE_TOO_LARGE = "blueprint_source_too_large"
    BLUEPRINT_COMPILE_ERROR = "blueprint_compile_error"
    BLUEPRINT_DISALLOWED_IMPORT = "blueprint_disallowed_import"
    BLUEPRINT_MISSING_DEFAULT_EXPORT = "blueprint_missing_default_export"
    FIXTURE_PROPS_SHAPE_MISMATCH = "fixture_props_shape_mismatch"
    BLUEPRINT_RUNTIME_PROBE_FAILED = "blueprint_runtime_probe_failed"
    ARCHIVE_INVALID = "archive_invalid"
    PLUGIN_INVALID = "plugin_invalid"
    SECRET_FOUND = "secret_found"
    # Only ever warnings:
    PRIVATE_FILE = "private_file"
    NOT_PORTABLE = "path_not_portable"
    PLUGIN_DOUBTFUL = "plugin_doubtful"
    NO_INSTRUCTIONS = "instructions_missing"
    NO_MIGRATION = "migration_missing"
    PROBE_SKIPPED = "blueprint_runtime_probe_skipped"
    STYLE_NOT_UPLOADED = "style_not_uploaded"
    WILL_NOT_LOAD = "gadget_will_not_load"
    REMOTE_RESOURCE = "remote_resource_blocked"
    WILL_NOT_RENDER = "blueprint_will_not_render"
    ONLY_HERE = "blueprint_import_not_portable"
    IMPORT_UNDEFINED = "blueprint_import_undefined"
    ACTION_NEVER_SENT = "action_never_sent"
    ACTION_NOT_DECLARED = "action_not_declared"
    CALLBACK_PROP = "callback_prop"


class Code(StrEnum):
    """Why a request is refused, each with its HTTP status."""

    status: int

    def __new__(cls, value: str, status: int = 400) -> "Code":
        member = str.__new__(cls, value)
        member._value_ = value
        member.status = status
        return member

    INVALID_REQUEST = "invalid_request", 400
    MANIFEST_INVALID = "manifest_invalid", 400
    SIGNATURE_INVALID = "signature_invalid", 400
    VISIBILITY_ALGORITHM_MISMATCH = "visibility_algorithm_mismatch", 400
    BUNDLE_REQUIRED = "bundle_required", 400
    BUNDLE_HASH_MISMATCH = "bundle_hash_mismatch", 400
    CONFORMANCE_FAILED = "conformance_failed", 400
    AUTHORIZATION_PENDING = "authorization_pending", 400
    SLOW_DOWN = "slow_down", 400
    ACCESS_DENIED = "access_denied", 400
    EXPIRED_TOKEN = "expired_token", 400
    UNAUTHORIZED = "unauthorized", 401
    FORBIDDEN = "forbidden", 403
    SCOPE_FORBIDDEN = "scope_forbidden", 403
    UNKNOWN_KEY = "unknown_key", 403
    IDENTITY_MISMATCH = "identity_mismatch", 403
    NOT_FOUND = "not_found", 404
    METHOD_NOT_ALLOWED = "method_not_allowed", 405
    VERSION_EXISTS = "version_exists", 409
    KEY_CONFLICT = "key_conflict", 409
    NAME_TAKEN = "name_taken", 409
    LAST_OWNER = "last_owner", 409
    QUARANTINED = "quarantined", 410
    BUNDLE_TOO_LARGE = "bundle_too_large", 413
    REQUEST_TIMEOUT = "request_timeout", 408
    REQUEST_TOO_LARGE = "request_too_large", 413
    QUOTA_EXCEEDED = "quota_exceeded", 413
    RATE_LIMITED = "rate_limited", 429
    INTERNAL = "internal", 500
    UNAVAILABLE = "unavailable", 503


class Refusal(Exception):
    """A request is refused for good. The message gives the cause, and is fit to show the caller."""

    def __init__(self, code: Code, message: str, **extra: Any) -> None:
        super().__init__(message)
        self.code = code
        self.extra = extra

    def body(self) -> dict[str, Any]:
        return {"error": self.code.value, "message": str(self), **self.extra}
