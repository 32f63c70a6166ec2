"""A gadget's style sheets as plain CSS: through the project's own tools, and then esbuild.

They are built after its scripts, since Tailwind has to know which files name its classes.
"""

import hashlib
import json
import re
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from cli.building import _sheet_text, _tailwind_reset, style_tools
from cli.building.esbuild import AS_STYLES, Builder, Output
from cli.building.places import Place, package_of
from cli.building.style_tools import Tool, ToolError, Unavailable
from cli.errors import Failure
from conformance.javascript import tsconfig

_SASS = (".scss", ".sass")
_COMMANDS_FOR_OTHERS = {".less": "npx --package less lessc %s %s", ".styl": "npx stylus -p %s > %s"}
STYLE_SUFFIXES = (".css", ".pcss", *_SASS, *_COMMANDS_FOR_OTHERS)
_LOADERS = (
    *(f"--loader:{suffix}=css" for suffix in STYLE_SUFFIXES),
    *(f"--loader:.module{suffix}=local-css" for suffix in STYLE_SUFFIXES),
)
_MAY_NAME_CLASSES = re.compile(r"\.([cm]?[jt]sx?|json|html|md|svg)$")


@dataclass(frozen=True)
class CssModule:
    classes: dict[str, str]
    style: str


@dataclass(frozen=True)
class _Source:
    css: str  # after Sass, and before the other tools
    imports: dict[str, Path]  # by specifier, less Tailwind's own sheets

    @property
    def is_for_tailwind(self) -> bool:
        if _sheet_text.tailwind_directive(self.css):
            return True
        return any(map(_sheet_text.is_of_tailwind, _sheet_text.imports_in(self.css)))


def short_digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class Styles:
    def __init__(self, builder: Builder, named: Sequence[Path] = ()) -> None:
        """`named` are sheets that will be bundled though no script imports them."""
        self._builder, self._named = builder, named
        self.reset_advice: list[str] = []  # for a warning of global rules
        self._sources: dict[Path, _Source] = {}
        self._find_sheet = cache(_sheet_text.find_sheet)
        self._visited: set[Path] = set()
        self._exports: dict[Path, dict[str, str]] = {}
        self._compiled: dict[Path, str] = {}  # only those that a tool has changed

    def bundle(self, paths: Sequence[Path]) -> str:
        if not paths:
            return ""
        source = "".join(f"import {self._specifier(path)};" for path in paths)
        return self._run(paths, source, ["--minify"]).style

    def module(self, path: Path) -> CssModule:
        """esbuild's names, FILE_CLASS, are unique only in one bundle, and gadgets share a page."""
        source = f"export {{ default }} from {self._specifier(path)}"
        built = self._run([path], source, ["--minify-whitespace", "--charset=utf8"])
        classes = dict(re.findall(r'[{,]"?([^{},"]+?)"?:"([^"]*)"', built.code))
        local = {name for name in " ".join(classes.values()).split() if "_" in name}
        mark = f"_{short_digest(built.style)[:6]}"

        def mark_if_local(word: re.Match[str]) -> str:
            return word[0] + mark if word[0] in local else word[0]

        def marked(text: str) -> str:
            return re.sub(r"[\w/-]+", mark_if_local, text)

        marked_classes = {key: marked(names) for key, names in classes.items()}
        return CssModule(marked_classes | self._exports.get(path, {}), marked(built.style))

    def _specifier(self, path: Path) -> str:
        return json.dumps(f"./{self._builder.name(path)}")

    def _run(self, paths: Sequence[Path], source: str, arguments: list[str]) -> Output:
        # All are read first, since one may use the theme that Tailwind makes in another.
        for path in paths:
            self._graph(path)
        for path in paths:
            self._compile(path)
        arguments = [*_LOADERS, *AS_STYLES, *arguments]
        built = self._builder.run(paths[0], arguments, stdin=source, replaced=self._compiled)
        for name in built.files:
            if name.endswith(STYLE_SUFFIXES):
                self._require_plain_css(name, paths[0])
        return built

    def _compile(self, path: Path) -> None:
        if path in self._visited:
            return
        self._visited.add(path)
        css = self._source(path).css
        # Tailwind refuses some CSS that browsers take, so it gets only what is written for it.
        if any(source.is_for_tailwind for source in self._graph(path).values()):
            css = self._through_tailwind(path, css)
        if "node_modules/" not in self._builder.name(path):
            css = self._through_postcss(path, css)
        if ".module." in path.name:
            css, self._exports[path] = _sheet_text.split_exports(css)
        if path.suffix in _SASS or css != _sheet_text.text_of(path):
            self._compiled[path] = css
        # These are the sheets that no tool has inlined, and that esbuild will read.
        named = [*_sheet_text.imports_in(css), *_sheet_text.composed_in(css)]
        for sheet in self._find(path, named).values():
            self._compile(sheet)

    def _graph(self, root: Path) -> dict[Path, _Source]:
        """A sheet and all that it imports, however deep."""
        graph: dict[Path, _Source] = {}
        waiting = [root]
        while waiting:
            path = waiting.pop()
            if path not in graph:
                graph[path] = self._source(path)
                waiting += graph[path].imports.values()
        return graph

    def _source(self, path: Path) -> _Source:
        if path not in self._sources:
            css = self._as_css(path)
            self._sources[path] = _Source(css, self._find(path, _sheet_text.imports_in(css)))
        return self._sources[path]

    def _as_css(self, path: Path) -> str:
        name = self._builder.name(path)
        self._builder.refuse_lfs_pointer(name)
        if path.suffix in _COMMANDS_FOR_OTHERS:
            raise self._needs_compiling(name)
        text = _sheet_text.text_of(path)
        if path.suffix not in _SASS:
            return text
        try:
            return self._through(style_tools.find_sass(self._folders(path)), path, text)
        except Unavailable as lack:
            raise self._refusal(name, f"{name} needs Sass", str(lack)) from None

    def _find(self, importer: Path, specifiers: list[str]) -> dict[str, Path]:
        """One that is not found is left for esbuild or Tailwind to report."""
        builder, found = self._builder, {}
        for specifier in specifiers:
            if _sheet_text.is_of_tailwind(specifier):
                continue
            path = self._find_sheet(specifier, importer.parent)
            if path and path.suffix in STYLE_SUFFIXES:
                builder.note_import(builder.name(path), builder.name(importer), specifier)
                found[specifier] = path
        return found

    def _through_tailwind(self, path: Path, css: str) -> str:
        try:
            tailwind = style_tools.find_tailwind(self._folders(path))
        except Unavailable:
            return css  # if it did need Tailwind, that shows once its imports are known
        if tailwind.job == "tailwind4" and re.search(r"(?m)^\s*@tailwind base", css):
            self._builder.warn(
                f'{self._builder.name(path)} has "@tailwind base", but this is Tailwind 4, which '
                'then has no theme and leaves most classes out. Write @import "tailwindcss";'
            )
        scripts = [
            self._builder.path(name)
            for name in self._builder.inputs
            if _MAY_NAME_CLASSES.search(name) and Place(name, 0).is_the_authors
        ]
        imports: dict[str, dict[str, Path]] = {}
        graph = self._graph(path)
        for each, source in graph.items():
            imports.setdefault(str(each.parent), {}).update(source.imports)
        variables = self._variables_outside(graph)
        compiled = self._through(
            tailwind, path, css, scripts=scripts, imports=imports, variables=variables
        )
        if tailwind.job == "tailwind3":
            advice = _tailwind_reset.for_tailwind_3(compiled)
        else:
            advice = _tailwind_reset.for_tailwind_4("\n".join(each.css for each in graph.values()))
        self.reset_advice = self.reset_advice or advice
        return compiled

    def _variables_outside(self, graph: Collection[Path]) -> list[str]:
        """Tailwind 4 drops each variable of its theme that it does not see in use."""
        for path in self._named:
            self._graph(path)
        others = [source.css for path, source in self._sources.items() if path not in graph]
        return sorted(set(re.findall(r"var\(\s*(--[\w-]+)", "\n".join(others))))

    def _through_postcss(self, path: Path, css: str) -> str:
        """Only a warning if it cannot run, since plain CSS may not need it."""
        try:
            postcss = style_tools.find_postcss(path.parent)
            return self._through(postcss, path, css) if postcss else css
        except Unavailable as lack:
            self._builder.warn(f"the PostCSS config is not applied.\n{lack}")
        except Failure as failure:
            lines = ["the PostCSS config is not applied.", str(failure), *failure.details[:3]]
            self._builder.warn("\n".join(lines))
        return css

    def _through(self, tool: Tool, path: Path, css: str, **more: Any) -> str:
        builder = self._builder
        aliases = tsconfig.aliases_for(path.parent)
        try:
            compiled = self._node.run(tool, file=path, css=css, aliases=aliases, **more)
        except ToolError as error:
            name = builder.name(path)
            message = f"the project's {tool.title} cannot compile {name}:"
            raise self._refusal(name, message, *str(error).splitlines()[:20]) from None
        for dependency in filter(None, [tool.config, *compiled.dependencies]):
            builder.add_input(builder.name(dependency))
        return compiled.css

    @cached_property
    def _node(self) -> style_tools.Node:
        return style_tools.Node(self._builder.folder)

    def _folders(self, path: Path) -> list[Path]:
        """Where to look for a tool. A package's style sheet is for the gadget's tools to read."""
        return [self._builder.folder, path.parent]

    def _require_plain_css(self, name: str, root: Path) -> None:
        """A browser passes over what it does not know, so the gadget would only look wrong."""
        path = self._builder.path(name)
        if path.suffix not in (".css", ".pcss") and path not in self._compiled:
            raise self._needs_compiling(name)
        css = self._compiled[path] if path in self._compiled else _sheet_text.text_of(path)
        directive = _sheet_text.tailwind_directive(css)
        if not directive:
            return
        place = Place.of_text(self._builder.folder, name, directive)
        problem = f"{place}: {directive} is Tailwind's, and nothing has compiled it"
        try:
            style_tools.find_tailwind(self._folders(root))
            advice = "The project's Tailwind leaves it as it is. Is it for another major version?"
        except Unavailable as lack:
            advice = str(lack)
        if place.is_the_authors or package_of(name) == "tailwindcss":
            raise self._refusal(name, problem, advice)
        self._builder.warn(f"{problem}\n{advice}")

    def _needs_compiling(self, name: str) -> Failure:
        stem, _, suffix = name.rpartition(".")
        command = _COMMANDS_FOR_OTHERS.get(f".{suffix}", "npx sass %s %s")
        command %= (shlex.quote(name), shlex.quote(f"{stem}.css"))
        advice = f"Run `{command}`, and import the .css file in its place."
        return self._refusal(name, f"{name} is not compiled here", advice)

    def _refusal(self, name: str, message: str, *details: str) -> Failure:
        return Failure(message, *self._builder.imported_at(name), *details)
