"""Prints what the installed ggui-registry offers to programs, as JSON.

It is run by a release's own Python too, so it imports nothing from `tests`. Given a file of an
earlier listing, it also looks for each of that one's names under its old path.
"""

import inspect
import json
import os
import pkgutil
import re
import sys
import tempfile
from contextlib import suppress
from importlib import import_module
from pathlib import Path

PACKAGES = ("accounts", "cli", "conformance", "registry")


def modules():
    for package in map(import_module, PACKAGES):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not re.search(r"\.(_|migrations\.\d)", found.name):
                yield import_module(found.name)


def defined_in(module):
    yield module.__name__
    for name, thing in vars(module).items():
        if name[0] != "_" and getattr(thing, "__module__", None) == module.__name__:
            yield f"{module.__name__}:{name}"
            for member, value in vars(thing).items() if inspect.isclass(thing) else ():
                is_method = inspect.isroutine(value) or isinstance(value, property)
                if member[0] != "_" and is_method:
                    yield f"{module.__name__}:{name}.{member}"


def parameters(thing):
    """Each as [name, kind, whether it may be left out]."""
    own = vars(thing).get("__init__") if inspect.isclass(thing) else thing
    if not inspect.isroutine(own) or own.__module__.partition(".")[0] not in PACKAGES:
        return None  # a library's, whose form changes with the library or with Python
    return [
        [each.name, each.kind.name, each.default is not each.empty or "VAR" in each.kind.name]
        for each in inspect.signature(own).parameters.values()
    ]


def commands(command, words):
    yield words
    for parameter in command.params:
        yield from (f"{words} {flag}" for flag in parameter.opts if flag[0] == "-")
        choices = getattr(parameter.type, "choices", ())
        yield from (f"{words} {parameter.opts[0]}={choice}" for choice in choices)
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{words} {name}")


def flags(parser, words):
    yield words
    for action in parser._actions:
        yield from (f"{words} {flag}" for flag in action.option_strings)
        for name, inner in getattr(action, "_name_parser_map", {}).items():
            yield from flags(inner, f"{words} {name}")


def routes(patterns, prefix=""):
    for each in patterns:
        path = prefix + str(each.pattern)
        if hasattr(each, "url_patterns"):
            yield from routes(each.url_patterns, path)
        elif view := getattr(each.callback, "view_class", None):
            yield from (f"{m.upper()} /{path}" for m in view.http_method_names if hasattr(view, m))
        else:
            yield f"PAGE /{path}"


def other_names(all_modules):
    from celery import current_app
    from django.core.management import get_commands, load_command_class
    from django.urls import get_resolver

    from cli.main import ggui
    from conformance.errors import Code, GateCode
    from registry.mcp.tools import TOOLS

    yield from commands(ggui, "ggui")
    for name, app in get_commands().items():
        if app in PACKAGES:
            yield from flags(
                load_command_class(app, name).create_parser("", name), f"ggui-registry {name}"
            )
    yield from routes(get_resolver().url_patterns)
    yield from (f"task {name}" for name in current_app.tasks if not name.startswith("celery."))
    yield from (f"error {code}" for code in (*Code, *GateCode))
    yield from (
        f"tool {name} {key}" for name, t in TOOLS.items() for key in ("", *t.input.model_fields)
    )
    for module in all_modules:
        read = re.findall(r'"(GGUI_\w+|[A-Z]+_URL)"', Path(module.__file__).read_text())
        yield from (f"setting {name}" for name in read)


def main(earlier=None):
    import django

    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(DJANGO_SETTINGS_MODULE="registry.site.settings", GGUI_DATA_DIR=folder)
        django.setup()
        found = list(modules())
        listing = dict.fromkeys(other_names(found))
        wanted = json.loads(Path(earlier).read_text()) if earlier else {}
        for name in [n for m in found for n in defined_in(m)] + [n for n in wanted if " " not in n]:
            with suppress(ImportError, AttributeError):
                listing[name] = parameters(
                    pkgutil.resolve_name(name if ":" in name else f"{name}:")
                )
    lines = (f"{json.dumps(name)}: {json.dumps(listing[name])}" for name in sorted(listing))
    print("{\n" + ",\n".join(lines) + "\n}")


if __name__ == "__main__":
    main(*sys.argv[1:])
