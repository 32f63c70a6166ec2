"""What a CSS selector reaches. Each is a list of tinycss2's tokens."""

from typing import Any

import tinycss2

Tokens = list[Any]


def split_at_commas(tokens: Tokens) -> list[Tokens]:
    parts: list[Tokens] = [[]]
    for token in tokens:
        if token == ",":
            parts.append([])
        else:
            parts[-1].append(token)
    return [tinycss2.parse_component_value_list(text(part)) for part in parts]


def text(selector: Tokens) -> str:
    return str(tinycss2.serialize(selector)).strip()


def is_scoped(selector: Tokens) -> bool:
    """Whether it names a class, an id or a data attribute, which only the gadget should have."""
    return any(map(_is_the_gadgets, _compounds(selector)))


def has_the_page_inside(selector: Tokens) -> bool:
    """Whether it looks for :root, html or body inside a class, as `.mine :root` does."""
    compounds = _compounds(selector)
    for index, compound in enumerate(compounds):
        element = _page_element(compound)
        if not element or not any(map(_is_the_gadgets, compounds[:index])):
            continue
        # In `.dark body .mine` the first class is the page's, and the last scopes the rule.
        if element != "body" or not any(map(_is_the_gadgets, compounds[index + 1 :])):
            return True
    return False


def unnested(selector: Tokens, parent: Tokens) -> Tokens:
    if "&" not in selector:
        return [*parent, *tinycss2.parse_component_value_list(" "), *selector]
    whole: Tokens = []
    for token in selector:
        if token == "&":
            whole += parent
        else:
            whole.append(token)
    return whole


def _compounds(selector: Tokens) -> list[Tokens]:
    """The parts between combinators. Each describes one element."""
    parts: list[Tokens] = [[]]
    for token in selector:
        if token.type == "whitespace" or token in (">", "+", "~"):
            parts.append([])
        else:
            parts[-1].append(token)
    return [part for part in parts if part]


def _page_element(compound: Tokens) -> str | None:
    previous = None
    for token in compound:
        if token.type == "ident":
            if previous is None and token.lower_value in ("html", "body"):
                return str(token.lower_value)
            if previous == ":" and token.lower_value == "root":
                return "html"
        previous = token
    return None


def _is_the_gadgets(compound: Tokens) -> bool:
    """No class makes html or body the gadget's own."""
    return not _page_element(compound) and any(map(_is_a_mark, compound))


def _is_a_mark(token: Any) -> bool:
    if token == "." or token.type == "hash":
        return True
    if token.type == "[] block":
        attribute = text(token.content).partition("=")[0]
        return "-" in attribute and not attribute.startswith("aria-")
    if token.type == "function" and token.lower_name in ("is", "where", "has"):
        return all(map(is_scoped, split_at_commas(token.arguments)))
    return False
