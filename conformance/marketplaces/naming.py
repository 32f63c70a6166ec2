import re

from conformance.digests import sha256_hex

# Claude Code refuses to add a marketplace of one of these names.
RESERVED = frozenset(
    """
    agent-skills anthropic-agent-skills anthropic-marketplace anthropic-plugin-directory
    anthropic-plugins builtin claude-code-marketplace claude-code-plugins claude-community
    claude-for-legal claude-official claude-plugins-community claude-plugins-official
    financial-services-plugins first-party-plugins healthcare inline knowledge-work-plugins
    life-sciences skills-dir synced
    """.split()  # noqa: SIM905
)


def marketplace_name_fault(name: str) -> str | None:
    words = re.findall("[a-z0-9]+", name.lower())
    if name.lower() in RESERVED:
        return "is reserved by Claude Code"
    claims_to_be_official = "official" in words and {"claude", "anthropic"} & set(words)
    starts_with_anthropic = words[:1] == ["anthropic"]
    starts_with_claude = words[:2] in (["claude", "plugins"], ["claude", "marketplace"])
    if claims_to_be_official or starts_with_anthropic or starts_with_claude:
        return "looks like one of Anthropic's own, which Claude Code refuses"
    return None


def slug_for(native_name: str) -> str:
    """An entry's name in the registry. Its own client still sees the native one."""
    slug = "-".join(re.findall("[a-z0-9]+", native_name.lower()))
    if 2 <= len(slug) <= 64:
        return slug
    digest = sha256_hex(native_name.encode(errors="replace"))
    return f"{slug[:55]}-{digest[:8]}".lstrip("-")


def artifact_name_for(native_name: str) -> str:
    """`slug_for`, with a digest if that would drop what tells it from another, as in c++ and c#."""
    slug = slug_for(native_name)
    digest = sha256_hex(native_name.encode(errors="replace"))[:8]
    if slug.endswith(digest) or re.fullmatch(r"[\w\s.@:/-]*", native_name, re.ASCII):
        return slug
    return f"{slug[:55].rstrip('-')}-{digest}"
