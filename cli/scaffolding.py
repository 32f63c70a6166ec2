"""`create`: copies a folder of scaffolds/, filling in its {{placeholders}}."""

import re
import shlex
from pathlib import Path

from cli import output
from cli.errors import Failure
from cli.files import Changes
from cli.references import Reference
from conformance.jsontext import dump_json
from conformance.manifests.gadget import BUILT_IN_HOOKS

SCAFFOLDS = Path(__file__).with_name("scaffolds")


def create(kind: str, reference: Reference, folder: Path | None, **given: str | None) -> None:
    folder = folder or Path(reference.name)
    values = _defaults(kind, reference) | {name: text for name, text in given.items() if text}
    if values["hook"] in BUILT_IN_HOOKS:
        raise Failure(f"{values['hook']} is one of ggui's built-in hooks; choose another name")
    changes = Changes()
    for template in sorted(path for path in (SCAFFOLDS / kind).rglob("*") if path.is_file()):
        target = folder / template.relative_to(SCAFFOLDS / kind)
        if not target.exists():
            changes.write(target, _fill(template, values).encode(errors="replace"))
        elif target.name not in ("README.md", "package.json"):  # those may be a wider project's
            raise Failure(f"{target} exists already. Choose another folder with --dir.")
    changes.apply()
    output.say(f"Created the {kind} {reference.artifact_id} in {folder}. Next:")
    output.say(f"  cd {shlex.quote(str(folder))}")
    output.say(f"  ggui {kind} publish --dry-run")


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
    def value(match: re.Match[str]) -> str:
        text = values[match[1]]
        return dump_json(text)[1:-1] if template.suffix == ".json" else text

    return re.sub(r"\{\{(\w+)\}\}", value, template.read_text(encoding="utf-8"))
