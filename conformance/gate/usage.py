"""Warns of a blueprint that renders, but would not act as its author thinks."""

import re
from collections.abc import Iterator

from conformance.errors import GateCode
from conformance.gate.imports import MOST_REPORTED, position
from conformance.gate.report import Finding
from conformance.javascript import tools
from conformance.javascript.process import JobAborted
from conformance.manifests.blueprint import BlueprintManifest
from conformance.manifests.contract import Contract

_LONGEST_SOURCE = 256 * 1024  # its whole syntax tree is built


def usage_warnings(manifest: BlueprintManifest) -> list[Finding]:
    source = manifest.source
    if len(source) > _LONGEST_SOURCE:
        return []
    try:
        found = list(_mistakes(manifest.contract, tools.usage(source)))
    except JobAborted:
        return []
    return [
        Finding(code, text if at is None else f"line {position(source, at)['line']}: {text}")
        for code, at, text in found[:MOST_REPORTED]
    ]


def _mistakes(contract: Contract, usage: tools.Usage) -> Iterator[tuple[GateCode, int | None, str]]:
    for name, offset in usage.props.items():
        is_handler = re.match("on[A-Z]", name) and name not in contract.props
        if is_handler or name in usage.called_props:
            advice = "send an action with useAction from @ggui-ai/wire"
            yield (
                GateCode.CALLBACK_PROP,
                offset,
                f"the host passes only JSON, so the callback {name[:80]} is never given; {advice}",
            )
    for name, offset in usage.actions.items():
        if name not in contract.action_spec:
            problem = f'the action "{name[:80]}" is sent, but is not in the contract\'s actionSpec'
            yield GateCode.ACTION_NOT_DECLARED, offset, problem
    for name in () if usage.has_computed_actions else contract.action_spec:
        if name not in usage.actions:
            problem = (
                f'the contract declares the action "{name[:80]}", but the source never sends it'
            )
            yield GateCode.ACTION_NEVER_SENT, None, problem
    for name in ("createPortal", "flushSync"):
        if name in usage.from_react_dom:
            problem = f"in ggui's host, a blueprint's react-dom has no {name}"
            yield GateCode.IMPORT_UNDEFINED, usage.from_react_dom[name], problem
