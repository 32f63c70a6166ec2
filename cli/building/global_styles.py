"""Finds the rules of a gadget's CSS that reach the rest of the UI, which shares its page."""

from collections.abc import Iterable, Iterator
from typing import Any

import tinycss2

from cli.building import _selectors
from cli.building._selectors import Tokens

_GROUPING_RULES = ("layer", "media", "supports", "container", "starting-style")
# These change nothing that is seen until another rule uses them.
_UNSEEN_PROPERTIES = ("--", "counter-")
_MOST_LISTED = 8
_NESTING = [
    "Give the gadget's outer element a class, and nest those rules in it: .mine { h1 { … } }",
    "Do not nest :root, html or body, which then match nothing. Write .mine in their place.",
]


def warnings_of_global_rules(styles: Iterable[str], reset_advice: Iterable[str]) -> list[str]:
    unscoped: list[str] = []
    misplaced: list[str] = []
    for css in styles:
        rules = tinycss2.parse_stylesheet(css)
        unscoped += _global_selectors(rules)
        misplaced += _misplaced_selectors(rules, parents=[])
    warnings = []
    if unscoped:
        headline = f"its CSS restyles the whole UI around it, by the rules for {_listed(unscoped)}"
        warnings.append("\n".join([headline, *_NESTING, *reset_advice]))
    if misplaced:
        warnings.append(
            f"its CSS looks for :root, html or body inside a class: {_listed(misplaced)}\n"
            "Those are the page's, so such a rule matches nothing, or restyles the whole UI.\n"
            "Put it on the gadget's outer element: write .mine for .mine :root or .mine body.\n"
            "If the rule is a package's, copy it into your own CSS in that form."
        )
    return warnings


def _listed(selectors: list[str]) -> str:
    distinct = list(dict.fromkeys(selectors))
    listed = ", ".join(distinct[:_MOST_LISTED])
    if len(distinct) > _MOST_LISTED:
        listed += f" and {len(distinct) - _MOST_LISTED} more"
    return listed


def _global_selectors(rules: list[Any]) -> Iterator[str]:
    for rule in rules:
        if rule.type == "qualified-rule":
            yield from _of_style_rule(rule)
        elif rule.type == "at-rule" and rule.lower_at_keyword in _GROUPING_RULES and rule.content:
            yield from _global_selectors(tinycss2.parse_rule_list(rule.content))


def _of_style_rule(rule: Any) -> Iterator[str]:
    selectors = _selectors.split_at_commas(rule.prelude)
    unscoped = [each for each in selectors if not _selectors.is_scoped(each)]
    if unscoped and _has_a_visible_effect(rule.content):
        for selector in unscoped:
            yield _selectors.text(selector)


def _has_a_visible_effect(block: list[Any]) -> bool:
    for item in tinycss2.parse_blocks_contents(block):
        if item.type == "declaration" and not item.name.startswith(_UNSEEN_PROPERTIES):
            return True
        if item.type == "qualified-rule" and any(_of_style_rule(item)):
            return True
        if item.type == "at-rule" and item.content and _has_a_visible_effect(item.content):
            return True
    return False


def _misplaced_selectors(rules: list[Any], parents: list[Tokens]) -> Iterator[str]:
    for rule in rules:
        if rule.type == "qualified-rule":
            if _is_of_tailwinds_reset(rule):
                continue
            selectors = _selectors.split_at_commas(rule.prelude)
            if parents:
                # One parent stands for all, since their combinations multiply at each level.
                selectors = [_selectors.unnested(each, parents[0]) for each in selectors]
            misplaced = list(filter(_selectors.has_the_page_inside, selectors))
            yield from map(_selectors.text, misplaced)
            if not misplaced:
                nested = tinycss2.parse_blocks_contents(rule.content)
                yield from _misplaced_selectors(nested, selectors)
        elif rule.type == "at-rule" and rule.lower_at_keyword in _GROUPING_RULES and rule.content:
            yield from _misplaced_selectors(tinycss2.parse_blocks_contents(rule.content), parents)


def _is_of_tailwinds_reset(rule: Any) -> bool:
    """Nested as advised, its rule for html matches nothing, and the gadget keeps the UI's font."""
    is_for_the_root = _selectors.text(rule.prelude).endswith(":host")
    return is_for_the_root and "-webkit-text-size-adjust" in tinycss2.serialize(rule.content)
