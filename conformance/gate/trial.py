"""Loads a gadget as a host would, and renders its exports. It is no part of the gate's verdict."""

import re
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from conformance.javascript import tools
from conformance.javascript.process import JobAborted
from conformance.manifests.gadget import Export, GadgetManifest

_ABOUT_A_VALUE = re.compile(r"TypeError: .*(undefined|null|not a function|not iterable)")


class Outcome(StrEnum):
    LOADS = "loads"
    FAILS = "fails"  # in any browser
    UNKNOWN = "unknown"  # it failed here, which a stand-in or its example may have caused


@dataclass(frozen=True)
class Result:
    outcome: Outcome
    cause: str = ""
    frames: tuple[tuple[int, int], ...] = ()  # lines and columns of the bundle, from 0
    html: str = ""  # of its first component, with its example
    suspected_example: str | None = None  # the export whose example may be the cause


def import_failure(module: tools.Module) -> str | None:
    """Why a host with no import map cannot load the module."""
    names = [f'"{imported.source}"' for imported in module.imports if imported.is_static]
    if not names:
        return None
    distinct = list(dict.fromkeys(names))
    listed = ", ".join(distinct[:5])[:300]
    return f"it imports {listed}, and ggui's host resolves no imports"


def try_gadget(manifest: GadgetManifest, bundle: bytes) -> Result:
    examples = [_example_call(export) for export in manifest.exports]
    public_env = dict.fromkeys(manifest.requires, "placeholder")
    try:
        source = bundle.decode()
        if cause := import_failure(tools.scan(source, "js")):
            return Result(Outcome.FAILS, cause)
        faults, html = tools.trial(source, examples, public_env)
    except (UnicodeDecodeError, tools.ParseError) as error:
        return Result(Outcome.FAILS, f"it is not a JavaScript module: {error}"[:500])
    except JobAborted as error:
        return Result(Outcome.UNKNOWN, f"it {error}")
    if not faults:
        return Result(Outcome.LOADS, html=html)
    if certain := _certain_faults(manifest, faults):
        return _result_of_fault(manifest, certain[0], Outcome.FAILS)
    return _result_of_fault(manifest, faults[0], Outcome.UNKNOWN)


def _result_of_fault(manifest: GadgetManifest, fault: tools.Fault, outcome: Outcome) -> Result:
    cause = f"{fault.export or 'while it loads'}: {fault.message}"
    if fault.lacking and not fault.is_certain:
        cause += f". It reads {', '.join(fault.lacking)}, which its example in the manifest lacks"
    suspected = fault.export if _example_may_be_the_cause(manifest, fault) else None
    return Result(outcome, cause, tuple(fault.frames), suspected_example=suspected)


def _example_may_be_the_cause(manifest: GadgetManifest, fault: tools.Fault) -> bool:
    if fault.is_certain:
        return False
    if fault.lacking:
        return True
    has_example = any(export.example for export in manifest.exports if export.name == fault.export)
    return has_example and bool(_ABOUT_A_VALUE.match(fault.message))


def example_argument(export: Export) -> dict[str, Any] | None:
    """An example is often the props or options themselves, but may be about how to call it."""
    example = export.example
    if isinstance(example, dict) and {"call", "componentSnippet", "returns"} & example.keys():
        example = example.get("props")
    return example if isinstance(example, dict) else None


def _example_call(export: Export) -> list[Any]:
    argument = example_argument(export)
    if argument is None:
        return [export.name]
    return [export.name, argument]


def _certain_faults(manifest: GadgetManifest, faults: list[tools.Fault]) -> list[tools.Fault]:
    """The faults that would happen in a browser too."""
    certain = [fault for fault in faults if fault.is_certain]
    if certain:
        return certain
    if manifest.requires:
        return []  # The trial gave these settings placeholder values, which may be the cause.
    exact = [fault for fault in faults if fault.is_exact]
    if exact and exact[0].export is None:  # The module threw while it was loading.
        return exact
    # An example cannot hold a function, so a missing function proves nothing.
    failed = {fault.export for fault in exact if "is not a function" not in fault.message}
    # One export may need another around it, so all of them must fail with their examples.
    all_failed = all(
        export.name in failed and example_argument(export) for export in manifest.exports
    )
    return exact if all_failed else []
