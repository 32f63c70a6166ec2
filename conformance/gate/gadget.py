from collections.abc import Mapping

from conformance import filenames
from conformance.errors import GateCode
from conformance.gate.imports import import_faults, position
from conformance.gate.remote_resources import remote_resource_warnings
from conformance.gate.report import Finding, Report
from conformance.gate.trial import import_failure
from conformance.javascript import tools
from conformance.javascript.process import JobAborted
from conformance.jsontext import JsonObject
from conformance.manifests.gadget import GadgetManifest

_START = {"line": 1, "column": 1, "offset": 0}


def check_gadget(manifest: GadgetManifest, files: Mapping[str, bytes]) -> Report:
    bundle = files.get(filenames.BUNDLE)
    if not bundle:
        return _unparsable("the bundle is missing or empty", _START)
    try:
        source = bundle.decode()
    except UnicodeDecodeError as error:
        readable = bundle[: error.start].decode()
        utf16_offset = len(readable.encode("utf-16-le")) // 2
        return _unparsable_at(readable, utf16_offset, "it is not UTF-8")
    try:
        module = tools.scan(source, "js")
    except tools.ParseError as error:
        return _unparsable_at(source, error.offset, str(error))
    except JobAborted as error:
        return _unparsable(f"the bundle could not be parsed: it {error}", _START)

    advice = "bundle it, or list its package in peerDeps"
    errors = import_faults(module, source, GateCode.DISALLOWED_IMPORT, manifest.peer_deps, advice)
    warnings = _style_warnings(manifest, files) + remote_resource_warnings(source)
    if cause := import_failure(module):
        message = (
            f"this gadget will not load: {cause}. This registry's `ggui` bundles one that does."
        )
        warnings.append(Finding(GateCode.WILL_NOT_LOAD, message))
    return Report(errors + _export_faults(manifest, module), warnings)


def _unparsable_at(source: str, offset: int, cause: str) -> Report:
    place = position(source, offset)
    where = f"line {place['line']}, column {place['column']}"
    message = f"the bundle is not a JavaScript module: {where}: {cause}"
    return _unparsable(message, {**place, "offset": offset})


def _unparsable(message: str, detail: JsonObject) -> Report:
    return Report.failed(GateCode.BUNDLE_PARSE_ERROR, message, detail)


def _export_faults(manifest: GadgetManifest, module: tools.Module) -> list[Finding]:
    if "default" in module.exports:
        return []
    return [
        Finding(
            GateCode.MISSING_DEFAULT_EXPORT,
            f"the manifest declares {name}, but the bundle exports neither that nor a default",
            ("exports", index),
        )
        for index, name in enumerate(manifest.export_names)
        if name not in module.exports
    ]


def _style_warnings(manifest: GadgetManifest, files: Mapping[str, bytes]) -> list[Finding]:
    if manifest.style is None or filenames.STYLE in files:
        return []
    message = "the manifest names a style, but none was sent, so this version has no styleUrl"
    return [Finding(GateCode.STYLE_NOT_UPLOADED, message, ("style",))]
