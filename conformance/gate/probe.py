"""Renders a blueprint once, to learn that it can be rendered and to keep a preview."""

from typing import Any

from conformance import filenames
from conformance.errors import GateCode
from conformance.gate.report import Finding, Report
from conformance.javascript import tools
from conformance.javascript.process import JobAborted
from conformance.jsontext import dump_json
from conformance.manifests.blueprint import BlueprintManifest

_ARGUMENTS = (
    "--loader=tsx",
    "--format=cjs",
    "--target=es2022",
    "--jsx=automatic",
    "--supported:dynamic-import=false",
)
_FELL_BACK = "<!--$!-->"  # how React marks a Suspense boundary that shows its fallback


def probe(manifest: BlueprintManifest) -> Report:
    props = sample_props(manifest)
    declared = manifest.contract.props
    missing = [name for name, prop in declared.items() if prop.required and name not in props]
    if missing:
        return _skipped(f"give fixtureProps, or an example or default for {', '.join(missing)}")
    contract = dump_json(manifest.contract.model_dump(by_alias=True, exclude_unset=True))
    try:
        commonjs = tools.transform(manifest.source.encode(), _ARGUMENTS)
        html = tools.render(commonjs.decode(errors="replace"), dump_json(props), contract)
    except tools.BuildError as error:
        if "Top-level await" in error.headline:
            report = _skipped("the probe cannot run a module that has a top-level await")
            message = "`ggui serve` cannot bundle a top-level await, so no app can show this"
            report.warnings.append(Finding(GateCode.WILL_NOT_RENDER, message))
            return report
        return _failed(f"does not compile for React 19: {error.headline}")
    except tools.DoubtfulRenderError as error:
        return _skipped(
            f"it threw, which a stand-in for a gadget or ggui's design may cause: {error}"
        )
    except tools.RenderError as error:
        return _failed(f"threw when it was rendered: {error}")
    except JobAborted as error:
        return _failed(f"could not be rendered: it {error}")
    report = Report()
    if _FELL_BACK in html:
        report = _skipped("something inside <Suspense> threw or was waiting", extent="only partly")
    if html:
        report.products[filenames.PREVIEW] = html.encode(errors="replace")
    return report


def sample_props(manifest: BlueprintManifest) -> dict[str, Any]:
    if manifest.has_fixture:
        return manifest.fixture_props if isinstance(manifest.fixture_props, dict) else {}
    samples = {}
    for name, prop in manifest.contract.props.items():
        if "example" in prop.model_fields_set:
            samples[name] = prop.example
        elif "default" in prop.model_fields_set:
            samples[name] = prop.default
    return samples


def _skipped(reason: str, extent: str = "not") -> Report:
    message = f"the blueprint was {extent} test-rendered: {reason}"
    return Report(warnings=[Finding(GateCode.PROBE_SKIPPED, message)])


def _failed(problem: str) -> Report:
    return Report.failed(GateCode.BLUEPRINT_RUNTIME_PROBE_FAILED, f"the blueprint {problem}")
