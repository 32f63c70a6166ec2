"""From a gadget's folder to the files that are published, once they have been tried."""

import gzip
import textwrap
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cli import output
from cli.building.bundle import Bundle, bundle_gadget
from cli.building.declarations import declarations_for
from cli.building.esbuild import Builder, named_file
from cli.building.places import Place, package_of
from cli.errors import Failure
from cli.kind_names import SIGNS
from conformance import filenames
from conformance.gate.trial import Outcome, example_argument, try_gadget
from conformance.jsontext import dump_json
from conformance.limits import BUNDLE_BYTES, spell_size
from conformance.manifests.gadget import GadgetManifest
from conformance.signing.declarations import vouching_line
from conformance.system.spool import Data

_LARGE_BYTES = 300_000


def bundle_of(builder: Builder, manifest: GadgetManifest) -> Bundle:
    entry = named_file(builder.folder, "bundle", manifest.bundle)
    style = named_file(builder.folder, "style", manifest.style) if manifest.style else None
    components = [each.name for each in manifest.exports if each.component]
    return bundle_gadget(builder, entry, style, components)


def build_gadget(
    folder: Path, manifest: GadgetManifest, sources: dict[str, Path | Data]
) -> dict[str, bytes]:
    """Adds the files that it reads to `sources`."""
    builder = Builder(folder, manifest.peer_deps)
    entry = named_file(folder, "bundle", manifest.bundle)
    with output.progress(f"Bundling {manifest.bundle}"), ThreadPoolExecutor(1) as thread:
        declaring = thread.submit(declarations_for, folder, entry, manifest.export_names)
        bundle = bundle_of(builder, manifest)
        types, type_warnings = declaring.result()
    sources |= {name: folder / name for name in builder.inputs}
    for warning in builder.warnings:
        output.warn(*_paragraph(warning))
    code = bundle.code.encode() + (vouching_line(types.encode()) if types else b"")
    _say_size(code, builder.inputs)
    if len(code) <= BUNDLE_BYTES and not builder.missing_peers:
        _try(folder, manifest, bundle)
    for warning in type_warnings:
        output.warn(*_paragraph(warning))
    files = {filenames.STYLE: bundle.style.encode(), filenames.TYPES: types.encode()}
    return {filenames.BUNDLE: code} | {name: data for name, data in files.items() if data}


def _paragraph(text: str) -> tuple[str, list[str]]:
    first, *rest = text.splitlines()
    return first, rest


def _say_size(code: bytes, inputs: Counter[str]) -> None:
    gzipped = spell_size(len(gzip.compress(code, 6)))
    output.note(f"{filenames.BUNDLE} is {spell_size(len(code))}, and {gzipped} gzipped.")
    if len(code) > _LARGE_BYTES:
        shares: Counter[str] = Counter()
        for name, size in inputs.items():
            shares[package_of(name) if "node_modules/" in name else name] += size
        output.note("Its largest inputs:")
        for name, size in shares.most_common(5):
            if size > len(code) / 100:
                output.note(f"  {spell_size(size):>10}  {name.rpartition('dist/shims/')[2]}")


def _try(folder: Path, manifest: GadgetManifest, bundle: Bundle) -> None:
    with output.progress("Trying its exports"):
        result = try_gadget(manifest, bundle.code.encode())
    where = bundle.output.describe(folder, result.frames)
    if result.suspected_example:
        where.append(_pointer_to_example(folder, manifest, result.suspected_example))
    if result.outcome == Outcome.FAILS:
        raise Failure(f"this gadget would fail in its host: {result.cause}", *where)
    if result.outcome == Outcome.UNKNOWN:
        advice = "The trial is no real browser; `ggui gadget dev` shows it in one."
        output.warn(f"this gadget may not work: {result.cause}", [*where, advice])


def _pointer_to_example(folder: Path, manifest: GadgetManifest, name: str) -> str:
    [export, *_] = [each for each in manifest.exports if each.name == name]
    argument = example_argument(export)
    given = "nothing, since its example is no object of props"
    if argument is not None:
        given = f"its example, {textwrap.shorten(dump_json(argument), 120, placeholder=' …')}"
    file = SIGNS["gadget"]
    where = Place.of_text(folder, file, f'"{name}"') if (folder / file).is_file() else file
    return f"{where}: {name} was given {given}. If it takes another shape, correct the example."
