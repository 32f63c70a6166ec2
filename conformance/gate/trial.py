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
    """Why a host with no import map cannot load it."""
    names = list(dict.fromkeys(f'"{each.source}"' for each in module.imports if each.is_static))
    listed = ", ".join(names[:5])[:300]
    return f"it imports {listed}, and ggui's host resolves no imports" if names else None


def try_gadget(manifest: GadgetManifest, bundle: bytes) -> Result:
    examples = [[each.name, *_arguments(each)] for each in manifest.exports]
    try:
        source = bundle.decode()
        if cause := import_failure(tools.scan(source, "js")):
            return Result(Outcome.FAILS, cause)
        faults, html = tools.trial(
            source, examples, dict.fromkeys(manifest.requires, "placeholder")
        )
    except (UnicodeDecodeError, tools.ParseError) as error:
        return Result(Outcome.FAILS, f"it is not a JavaScript module: {error}"[:500])
    except JobAborted as error:
        return Result(Outcome.UNKNOWN, f"it {error}")
    if not faults:
        return Result(Outcome.LOADS, html=html)
    certain = [each for each in faults if each.is_certain] or _beyond_doubt(manifest, faults)
    fault = (certain or faults)[0]
    cause = f"{fault.export or 'while it loads'}: {fault.message}"
    if fault.lacking and not fault.is_certain:
        cause += f". It reads {', '.join(fault.lacking)}, which its example in the manifest lacks"
    return Result(
        Outcome.FAILS if certain else Outcome.UNKNOWN,
        cause,
        tuple(fault.frames),
        suspected_example=fault.export if _example_may_misfit(manifest, fault) else None,
    )


def _example_may_misfit(manifest: GadgetManifest, fault: tools.Fault) -> bool:
    if fault.is_certain:
        return False
    has_an_example = any(each.example for each in manifest.exports if each.name == fault.export)
    return bool(fault.lacking or (has_an_example and _ABOUT_A_VALUE.match(fault.message)))


def example_argument(export: Export) -> dict[str, Any] | None:
    """An example is often the props or options themselves, but may be about how to call it."""
    example = export.example
    if isinstance(example, dict) and {"call", "componentSnippet", "returns"} & example.keys():
        example = example.get("props")
    return example if isinstance(example, dict) else None


def _arguments(export: Export) -> list[Any]:
    return [] if (argument := example_argument(export)) is None else [argument]


def _beyond_doubt(manifest: GadgetManifest, faults: list[tools.Fault]) -> list[tools.Fault]:
    """One export may need another around it, and no example can hold a function."""
    exact = [each for each in faults if each.is_exact and not manifest.requires]
    if exact and exact[0].export is None:
        return exact
    failed = {each.export for each in exact if "is not a function" not in each.message}
    hopeless = all(each.name in failed and example_argument(each) for each in manifest.exports)
    return exact if hopeless else []
