from collections.abc import Mapping

from conformance import filenames
from conformance.errors import GateCode
from conformance.gate.imports import ALWAYS_ALLOWED, HOST_MODULES, import_faults, position
from conformance.gate.probe import probe
from conformance.gate.remote_resources import remote_resource_warnings
from conformance.gate.report import Finding, Report
from conformance.gate.usage import usage_warnings
from conformance.javascript import tools
from conformance.javascript.process import JobAborted
from conformance.limits import SOURCE_BYTES, spell_size
from conformance.manifests.blueprint import BlueprintManifest

# With these, `compiledDigest` is the one that ggui's own server computes.
COMPILE_ARGUMENTS = (
    "--loader=tsx",
    "--format=esm",
    "--target=es2022",
    "--keep-names",
    "--tree-shaking=false",
)
_IMPORT_ADVICE = (
    f"a blueprint can use only {', '.join(ALWAYS_ALLOWED)}, @ggui-ai/wire, @ggui-ai/design and the "
    "gadgets in its contract's clientCapabilities"
)


def check_blueprint(manifest: BlueprintManifest, files: Mapping[str, bytes]) -> Report:
    source = manifest.source
    size = len(source.encode(errors="surrogatepass"))
    if size > SOURCE_BYTES:
        message = f"the source has {size:,} bytes; the limit is {spell_size(SOURCE_BYTES)}"
        return Report.failed(GateCode.BLUEPRINT_SOURCE_TOO_LARGE, message)
    try:
        compiled = tools.transform(source.encode(), COMPILE_ARGUMENTS)
        mountable = _mountable(source.encode())
        # The source is scanned, since the compiled output has lost the unused imports.
        scanned = tools.scan(source, "tsx")
    except UnicodeError:
        return _not_tsx("it holds half of a surrogate pair", {})
    except tools.BuildError as error:
        return _not_tsx(error.headline, error.position)
    except tools.ParseError as error:
        return _not_tsx(str(error), position(source, error.offset))
    except JobAborted as error:
        return _not_tsx(f"it {error}", {})

    errors = _module_faults(manifest, scanned) + _fixture_faults(manifest)
    if errors:
        return Report(errors)
    report = probe(manifest)
    report.warnings += _unportable_import_warnings(manifest, scanned)
    report.warnings += usage_warnings(manifest) + remote_resource_warnings(source)
    report.products |= {filenames.COMPILED: compiled, filenames.MODULE: mountable}
    return report


def _unportable_modules(manifest: BlueprintManifest) -> set[str]:
    """The imports that this registry allows and ggui's own registry refuses."""
    return {*HOST_MODULES, *manifest.contract.gadgets} - set(ALWAYS_ALLOWED)


def _module_faults(manifest: BlueprintManifest, module: tools.Module) -> list[Finding]:
    also_allowed = _unportable_modules(manifest)
    to_check = [imported for imported in module.imports if imported.source not in also_allowed]
    errors = import_faults(
        tools.Module(imports=to_check, exports=set()),
        manifest.source,
        GateCode.BLUEPRINT_DISALLOWED_IMPORT,
        peers=(),
        advice=_IMPORT_ADVICE,
    )
    if "default" not in module.exports:
        message = "the source has no default export; export the component with `export default`"
        errors.append(Finding(GateCode.BLUEPRINT_MISSING_DEFAULT_EXPORT, message))
    return errors


def _unportable_import_warnings(manifest: BlueprintManifest, module: tools.Module) -> list[Finding]:
    specifiers = {imported.source for imported in module.imports}
    used = sorted(_unportable_modules(manifest) & specifiers)
    if not used:
        return []
    message = f"ggui's host has {', '.join(used)}, but ggui's own registry would refuse this"
    return [Finding(GateCode.ONLY_HERE, message)]


def _mountable(source: bytes) -> bytes:
    """Unlike the compiled form, which assumes a global `React`, this imports all that it needs."""
    arguments = (*COMPILE_ARGUMENTS, "--jsx=automatic", "--define:React=__globalReact")
    module = tools.transform(source, arguments)
    if b"__globalReact" in module:
        module += b'import * as __globalReact from "react";\n'
    return module


def _not_tsx(cause: str, place: dict[str, int]) -> Report:
    where = f"line {place['line']}, column {place['column']}: " if place else ""
    message = f"the source does not compile: {where}{cause}"
    return Report.failed(GateCode.BLUEPRINT_COMPILE_ERROR, message, place)


def _fixture_faults(manifest: BlueprintManifest) -> list[Finding]:
    if manifest.contract.props_spec is None or not manifest.has_fixture:
        return []
    code = GateCode.FIXTURE_PROPS_SHAPE_MISMATCH
    fixture = manifest.fixture_props
    if not isinstance(fixture, dict):
        return [Finding(code, "fixtureProps must be an object of props", ("fixtureProps",))]
    props = manifest.contract.props
    missing = [name for name, prop in props.items() if prop.required and name not in fixture]
    if not missing:
        return []
    message = f"fixtureProps lacks what the contract requires: {', '.join(missing)}"
    return [Finding(code, message, ("fixtureProps",), {"missing": missing})]
