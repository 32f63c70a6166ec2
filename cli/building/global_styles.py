"""Finds the rules of a gadget's CSS that reach the rest of the UI, which shares its page."""

from collections.abc import Iterable, Iterator
from typing import Any

import tinycss2

_GROUPING_RULES = ("layer", "media", "supports", "container", "starting-style")
# These change nothing that is seen until another rule uses them.
_UNSEEN_PROPERTIES = ("--", "counter-")
_MOST_LISTED = 8
_FOR_TAILWIND = [
    'With Tailwind 4, write this in place of @import "tailwindcss":',
    "  @layer theme, base, components, utilities;",
    '  @import "tailwindcss/theme.css" layer(theme);',
    '  @import "tailwindcss/utilities.css" layer(utilities);',
    '  @layer base { .mine { @import "tailwindcss/preflight.css"; } }',
    "With Tailwind 3, leave out @tailwind base.",
]


def warning_of_global_rules(styles: Iterable[str]) -> str | None:
    styles = list(styles)
    selectors: dict[str, None] = {}
    for css in styles:
        selectors |= dict.fromkeys(_global_selectors(tinycss2.parse_stylesheet(css)))
    if not selectors:
        return None
    listed = ", ".join(list(selectors)[:_MOST_LISTED])
    if len(selectors) > _MOST_LISTED:
        listed += f" and {len(selectors) - _MOST_LISTED} more"
    lines = [
        f"its CSS restyles the whole UI around it, by the rules for {listed}",
        "Give the gadget's outer element a class, and nest those rules in it: .mine { h1 { … } }",
    ]
    if any("tailwindcss v" in css for css in styles):
        lines += _FOR_TAILWIND
    return "\n".join(lines)


def _global_selectors(rules: list[Any]) -> Iterator[str]:
    for rule in rules:
        if rule.type == "qualified-rule":
            yield from _of_style_rule(rule)
        elif rule.type == "at-rule" and rule.lower_at_keyword in _GROUPING_RULES and rule.content:
            yield from _global_selectors(tinycss2.parse_rule_list(rule.content))


def _of_style_rule(rule: Any) -> Iterator[str]:
    unscoped = [each for each in _split_at_commas(rule.prelude) if not _is_scoped(each)]
    if unscoped and _has_a_visible_effect(rule.content):
        for selector in unscoped:
            yield tinycss2.serialize(selector).strip()


def _has_a_visible_effect(block: list[Any]) -> bool:
    for item in tinycss2.parse_blocks_contents(block):
        if item.type == "declaration" and not item.name.startswith(_UNSEEN_PROPERTIES):
            return True
        if item.type == "qualified-rule" and any(_of_style_rule(item)):
            return True
        if item.type == "at-rule" and item.content and _has_a_visible_effect(item.content):
            return True
    return False


def _is_scoped(selector: list[Any]) -> bool:
    """Whether it names a class, an id or a data attribute, which only the gadget should have."""
    for token in selector:
        if token == "." or token.type == "hash":
            return True
        if token.type == "[] block" and "-" in tinycss2.serialize(token.content).partition("=")[0]:
            return not tinycss2.serialize(token.content).startswith("aria-")
        is_a_choice = token.type == "function" and token.lower_name in ("is", "where", "has")
        if is_a_choice and all(map(_is_scoped, _split_at_commas(token.arguments))):
            return True
    return False


def _split_at_commas(tokens: list[Any]) -> list[list[Any]]:
    parts: list[list[Any]] = [[]]
    for token in tokens:
        if token == ",":
            parts.append([])
        else:
            parts[-1].append(token)
    return parts
