from dataclasses import dataclass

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
            raise ValueError(
                f"{version!r} is not an exact version such as 1.2.3. Ranges and tags are not "
                "taken; leave the version out for the latest."
            )
        return cls(scope, name, version or None)

    @property
    def artifact_id(self) -> str:
        return f"{self.scope}/{self.name}"

    @property
    def route(self) -> str:
        return "/".join(filter(None, ["/pkg", self.scope[1:], self.name, self.version]))

    def at(self, version: str | None) -> "Reference":
        return Reference(self.scope, self.name, version)

    def includes(self, other: "Reference") -> bool:
        """With no version, a reference stands for them all."""
        return other.at(other.version if self.version else None) == self

    def __str__(self) -> str:
        return f"{self.artifact_id}@{self.version}" if self.version else self.artifact_id
