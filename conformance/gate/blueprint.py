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
_IMPORTS = (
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
        module = _mountable(source.encode())
        written = tools.scan(source, "tsx")  # not the output, which has lost the unused imports
    except UnicodeError:
        return _not_tsx("it holds half of a surrogate pair", {})
    except tools.BuildError as error:
        return _not_tsx(error.headline, error.position)
    except tools.ParseError as error:
        return _not_tsx(str(error), position(source, error.offset))
    except JobAborted as error:
        return _not_tsx(f"it {error}", {})

    only_here = {*HOST_MODULES, *manifest.contract.gadgets} - {*ALWAYS_ALLOWED}
    others = tools.Module([each for each in written.imports if each.source not in only_here], set())
    errors = import_faults(others, source, GateCode.BLUEPRINT_DISALLOWED_IMPORT, (), _IMPORTS)
    if "default" not in written.exports:
        message = "the source has no default export; export the component with `export default`"
        errors.append(Finding(GateCode.BLUEPRINT_MISSING_DEFAULT_EXPORT, message))
    errors += _fixture_faults(manifest)
    if errors:
        return Report(errors)
    report = probe(manifest)
    if used := sorted(only_here & {each.source for each in written.imports}):
        message = f"ggui's host has {', '.join(used)}, but ggui's own registry would refuse this"
        report.warnings.append(Finding(GateCode.ONLY_HERE, message))
    report.warnings += usage_warnings(manifest) + remote_resource_warnings(source)
    report.products |= {filenames.COMPILED: compiled, filenames.MODULE: module}
    return report


def _mountable(source: bytes) -> bytes:
    """Unlike the compiled form, which assumes a global `React`, this imports all that it needs."""
    arguments = (*COMPILE_ARGUMENTS, "--jsx=automatic", "--define:React=__globalReact")
    module = tools.transform(source, arguments)
    uses_global = b"__globalReact" in module
    return module + (b'import * as __globalReact from "react";\n' if uses_global else b"")


def _not_tsx(cause: str, place: dict[str, int]) -> Report:
    where = f"line {place['line']}, column {place['column']}: " if place else ""
    message = f"the source does not compile: {where}{cause}"
    return Report.failed(GateCode.BLUEPRINT_COMPILE_ERROR, message, place)


def _fixture_faults(manifest: BlueprintManifest) -> list[Finding]:
    if manifest.contract.props_spec is None or not manifest.has_fixture:
        return []
    code, fixture = GateCode.FIXTURE_PROPS_SHAPE_MISMATCH, manifest.fixture_props
    if not isinstance(fixture, dict):
        return [Finding(code, "fixtureProps must be an object of props", ("fixtureProps",))]
    props = manifest.contract.props
    missing = [name for name, prop in props.items() if prop.required and name not in fixture]
    if not missing:
        return []
    message = f"fixtureProps lacks what the contract requires: {', '.join(missing)}"
    return [Finding(code, message, ("fixtureProps",), {"missing": missing})]
