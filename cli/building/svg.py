"""An SVG file as the tree from which prelude.js makes a React component."""

import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import tinycss2

from cli.errors import Failure

_SVG = "http://www.w3.org/2000/svg"
_KEPT_ELEMENTS = ("", _SVG, "http://www.w3.org/1999/xhtml")
# React's prefix for each namespace of attributes that it knows. An editor's own are left out.
_PREFIXES = {"http://www.w3.org/1999/xlink": "xlink", "http://www.w3.org/XML/1998/namespace": "xml"}


def element_tree(path: Path, name: str) -> list[Any]:
    """[tag, props, ...children], where a child is text or another such list."""
    try:
        root = ElementTree.fromstring(path.read_bytes().lstrip())
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise Failure(f"{name} is not well-formed SVG: {error}") from None
    if _split(root.tag)[1] != "svg":
        raise Failure(f"{name} has no <svg> at its root, so ?react cannot make it a component")
    tag, props, *children = _element(root)
    # A caller's strokeWidth has to replace the file's stroke-width.
    return [tag, {_as_a_prop(key): value for key, value in props.items()}, *children]


def _element(element: ElementTree.Element) -> list[Any]:
    children: list[Any] = [element.text]
    for child in element:
        if _split(child.tag)[0] in _KEPT_ELEMENTS:
            children.append(_element(child))
        children.append(child.tail)
    return [_split(element.tag)[1], _props(element), *filter(None, children)]


def _props(element: ElementTree.Element) -> dict[str, Any]:
    props: dict[str, Any] = {}
    for key, value in element.attrib.items():
        namespace, name = _split(key)
        if namespace in _PREFIXES:
            props[_PREFIXES[namespace] + name.capitalize()] = value
        elif key == "class":
            props["className"] = value
        elif key == "style":
            props["style"] = _style_object(value)
        elif not namespace:
            props[name] = value
    return props


def _style_object(text: str) -> dict[str, str]:
    style = {}
    for item in tinycss2.parse_blocks_contents(text):
        if item.type == "declaration":
            key = item.name if item.name.startswith("--") else _camel_case(item.name)
            style[key] = tinycss2.serialize(item.value).strip()
    return style


def _as_a_prop(attribute: str) -> str:
    return attribute if attribute.startswith(("data-", "aria-")) else _camel_case(attribute)


def _camel_case(name: str) -> str:
    return re.sub(r"-(\w)", lambda found: found[1].upper(), name)


def _split(name: str) -> tuple[str, str]:
    """ElementTree writes a name as {namespace}local."""
    namespace, _, local = name.rpartition("}")
    return namespace.removeprefix("{"), local
