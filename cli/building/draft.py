"""An artifact on its author's disk, built and ready to be checked or signed."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from cli.errors import Failure
from cli.references import Reference
from conformance import filenames
from conformance.jsontext import JsonObject
from conformance.kinds import parse_manifest
from conformance.limits import README_BYTES, spell_size
from conformance.manifests.common import Manifest
from conformance.shapes.validation import Invalid
from conformance.system.spool import Data
from conformance.textfile import read_text


@dataclass
class Draft:
    manifest_path: Path
    manifest_json: JsonObject
    # A large archive is `OnDisk`, which only the code that handles archives has to know.
    files: dict[str, bytes] = field(default_factory=dict)
    bumped_from: str | None = None
    notes: list[str] = field(default_factory=list)  # on how it differs from its author's files
    allowed_secrets: frozenset[str] = frozenset()  # paths, as `--allow-secret` gives them
    sources: dict[str, Path | Data] = field(default_factory=dict)  # what it was made from
    secrets_under: str = ""  # what `--allow-secret` needs before a path, in an import

    def originals(self) -> dict[str, Data]:
        return {
            name: source.read_bytes() if isinstance(source, Path) else source
            for name, source in self.sources.items()
            if not isinstance(source, Path) or source.is_file()
        }

    @cached_property
    def manifest(self) -> Manifest:
        try:
            return parse_manifest(self.manifest_json)
        except Invalid as error:
            message = f"{self.manifest_path.name} is invalid (manifest_invalid):"
            raise Failure(message, *map(str, error.faults)) from None

    @property
    def reference(self) -> Reference:
        return Reference(self.manifest.scope, self.manifest.name, self.manifest.version)

    def add_readme(self) -> None:
        for path in sorted(self.manifest_path.parent.iterdir()):
            if path.name.lower() == "readme.md" and path.is_file():
                content = read_text(path).encode()
                if len(content) > README_BYTES:
                    raise Failure(f"{path} is over the limit of {spell_size(README_BYTES)}")
                if content:
                    self.files[filenames.README] = content
                    self.sources[path.name] = path
                return
