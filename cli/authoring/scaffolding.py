"""`create`: copies a folder of scaffolds/, filling in its {{placeholders}}."""

import json
import os
import re
import shlex
from pathlib import Path

from cli import output
from cli.errors import Failure
from cli.kind_names import INSTALLABLE
from cli.local.files import Changes, write_file
from cli.local.project import CONFIG_NAME, MINIMAL_CONFIG
from cli.references import Reference
from conformance.jsontext import dump_json
from conformance.manifests.gadget import BUILT_IN_HOOKS
from conformance.names import is_slug

SCAFFOLDS = Path(__file__).with_name("scaffolds")
# These may belong to a larger project in the same folder, so an existing one is no error.
_KEPT_IF_PRESENT = ("README.md", "package.json", "tsconfig.json")


def create(kind: str, reference: Reference, folder: Path | None, **given: str | None) -> None:
    folder = folder or Path(reference.name)
    values = _defaults(kind, reference) | {name: text for name, text in given.items() if text}
    if values["hook"] in BUILT_IN_HOOKS:
        raise Failure(f"{values['hook']} is one of ggui's built-in hooks; choose another name")
    changes = Changes()
    is_component = given.get("component") is not None
    for name, template in _templates(kind, is_component=is_component).items():
        target = folder / name
        if not target.exists():
            changes.write(target, _fill(template, values).encode(errors="replace"))
        elif target.name not in _KEPT_IF_PRESENT:
            raise Failure(f"{target} exists already. Choose another folder with --dir.")
    changes.apply()
    output.say(f"Created the {kind} {reference.artifact_id} in {folder}. Next:")
    output.say(f"  cd {shlex.quote(str(folder))}")
    if kind in INSTALLABLE:
        output.say(f"  ggui {kind} dev")
    output.say(f"  ggui {kind} publish --dry-run")


def _templates(kind: str, *, is_component: bool) -> dict[str, Path]:
    """Each template by its path in the new folder. A component's files replace the hook's."""
    templates = _files_in(SCAFFOLDS / kind)
    if is_component:
        del templates["src/index.ts"]
        templates |= _files_in(SCAFFOLDS / "component")
    return templates


def _files_in(folder: Path) -> dict[str, Path]:
    paths = sorted(folder.rglob("*"))
    return {path.relative_to(folder).as_posix(): path for path in paths if path.is_file()}


def _defaults(kind: str, reference: Reference) -> dict[str, str]:
    title = reference.name.replace("-", " ").title()
    component = title.replace(" ", "")
    if component[0].isdigit() or f"use{component}" in BUILT_IN_HOOKS:
        component = f"My{component}"
    return {
        "scope": reference.scope,
        "name": reference.name,
        "version": reference.version or "0.0.1",
        "title": title,
        "description": f"The {title} {kind}.",
        "component": component,
        "hook": f"use{component}",
    }


def _fill(template: Path, values: dict[str, str]) -> str:
    needs_escaping = template.suffix == ".json" or template.name == "SKILL.md"

    def value(match: re.Match[str]) -> str:
        text = values[match[1]]
        if needs_escaping:
            return dump_json(text)[1:-1]  # The template has the quotes.
        return text

    return re.sub(r"\{\{(\w+)\}\}", value, template.read_text(encoding="utf-8"))


def create_app(name: str | None, registry: str | None) -> None:
    path = Path.cwd() / CONFIG_NAME
    if os.path.lexists(path):
        raise Failure(f"{path} exists already, and is left as it is")
    if not name:
        name = path.parent.name[:120] or "My app"
    slug = "-".join(re.findall("[a-z0-9]+", name.lower()))[:64].rstrip("-")
    config = json.loads(MINIMAL_CONFIG)
    config["app"]["name"] = name
    if is_slug(slug):
        config["app"]["slug"] = slug
    if registry:
        config["registry"] = registry
    write_file(path, f"{dump_json(config, indent=2)}\n".encode())
    output.say(f"Created {path}. Next:")
    registry_flag = "" if registry else " --registry URL"
    output.say(f"  ggui install @SCOPE/NAME{registry_flag}")
