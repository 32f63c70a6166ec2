"""Warns of a blueprint that renders, but would not act as its author thinks."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from conformance.errors import GateCode
from conformance.gate.imports import MOST_REPORTED, position
from conformance.gate.report import Finding
from conformance.javascript import tools
from conformance.javascript.process import JobAborted
from conformance.manifests.blueprint import BlueprintManifest
from conformance.manifests.contract import Contract

_LONGEST_SOURCE = 256 * 1024  # The check builds the whole syntax tree, so it skips longer ones.


class _Mistake(NamedTuple):
    code: GateCode
    message: str
    offset: int | None = None  # in the source


def usage_warnings(manifest: BlueprintManifest) -> list[Finding]:
    source = manifest.source
    if len(source) > _LONGEST_SOURCE:
        return []
    try:
        usage = tools.usage(source)
    except JobAborted:
        return []
    mistakes = [
        *_callback_mistakes(manifest.contract, usage),
        *_action_mistakes(manifest.contract, usage),
        *_react_dom_mistakes(usage),
    ]
    return [_as_finding(mistake, source) for mistake in mistakes[:MOST_REPORTED]]


def _as_finding(mistake: _Mistake, source: str) -> Finding:
    if mistake.offset is None:
        return Finding(mistake.code, mistake.message)
    line = position(source, mistake.offset)["line"]
    return Finding(mistake.code, f"line {line}: {mistake.message}")


def _callback_mistakes(contract: Contract, usage: tools.Usage) -> Iterator[_Mistake]:
    for name, offset in usage.props.items():
        is_handler = re.match("on[A-Z]", name) and name not in contract.props
        if is_handler or name in usage.called_props:
            message = (
                f"the host passes only JSON, so the callback {name[:80]} is never given; "
                "send an action with useAction from @ggui-ai/wire"
            )
            yield _Mistake(GateCode.CALLBACK_PROP, message, offset)


def _action_mistakes(contract: Contract, usage: tools.Usage) -> Iterator[_Mistake]:
    for name, offset in usage.actions.items():
        if name not in contract.action_spec:
            message = f'the action "{name[:80]}" is sent, but is not in the contract\'s actionSpec'
            yield _Mistake(GateCode.ACTION_NOT_DECLARED, message, offset)
    if usage.has_computed_actions:
        return  # A computed name could be any of the declared actions.
    for name in contract.action_spec:
        if name not in usage.actions:
            message = (
                f'the contract declares the action "{name[:80]}", but the source never sends it'
            )
            yield _Mistake(GateCode.ACTION_NEVER_SENT, message)


def _react_dom_mistakes(usage: tools.Usage) -> Iterator[_Mistake]:
    for name in ("createPortal", "flushSync"):
        if name in usage.from_react_dom:
            message = f"in ggui's host, a blueprint's react-dom has no {name}"
            yield _Mistake(GateCode.IMPORT_UNDEFINED, message, usage.from_react_dom[name])
