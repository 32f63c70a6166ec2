from dataclasses import dataclass

from conformance.limits import VERSION_LENGTH
from conformance.names import SLUG_RULE, is_slug, is_version


@dataclass(frozen=True)
class Reference:
    """`@scope/name`, with or without `@version`."""

    scope: str
    name: str
    version: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Reference":
        """Raises ValueError."""
        scope, slash, rest = text.partition("/")
        name, at, version = rest.partition("@")
        if not (slash and scope.startswith("@") and is_slug(scope[1:]) and is_slug(name)):
            raise ValueError(f"{text!r} is not @scope/name, each part being {SLUG_RULE}")
        if at and not is_version(version):
            raise ValueError(f"{version!r} is not an exact version such as 1.2.3")
        return cls(scope, name, version or None)

    @property
    def artifact_id(self) -> str:
        return f"{self.scope}/{self.name}"

    @property
    def route(self) -> str:
        route = f"/pkg/{self.scope[1:]}/{self.name}"
        return f"{route}/{self.version}" if self.version else route

    def at(self, version: str | None) -> "Reference":
        return Reference(self.scope, self.name, version)

    def includes(self, other: "Reference") -> bool:
        """A reference with no version includes every version of its artifact."""
        if self.version:
            return other == self
        return other.at(None) == self

    def __str__(self) -> str:
        return f"{self.artifact_id}@{self.version}" if self.version else self.artifact_id


@dataclass(frozen=True)
class Wanted:
    """A reference, or an artifact with a range of its versions as npm writes one."""

    reference: Reference
    within: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Wanted":
        """Raises ValueError."""
        name, at, version = text[1:].partition("@")
        artifact = Reference.parse(text[:1] + name)
        if not at or version == "latest":
            return cls(artifact)
        if is_version(version):
            return cls(artifact.at(version))
        if not (version.strip() and version.isascii() and _is_range(version)):
            raise ValueError(f"{version!r} is not a version, a range such as ^1.2, or latest")
        return cls(artifact, version)

    def admits(self, version: str) -> bool:
        from nodesemver import satisfies

        if self.within:
            return bool(satisfies(version, self.within))
        return self.reference.version in (None, version)

    def __str__(self) -> str:
        return f"{self.reference}@{self.within}" if self.within else str(self.reference)


def _is_range(text: str) -> bool:
    from nodesemver import valid_range

    return len(text) <= VERSION_LENGTH and valid_range(text, loose=False) is not None
