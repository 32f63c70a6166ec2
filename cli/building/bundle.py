"""Makes one file of a gadget: its code, with the styles, workers and other files that it names.

What esbuild would leave to a plugin is mended in its output, in place and at the same length, so
that the source map still holds. The first line is kept free for the prelude.
"""

import json
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from cli.building import left_out
from cli.building.embedding import ENDINGS, Embedded
from cli.building.esbuild import MEDIA_TYPES, Builder, Output
from cli.building.global_styles import warnings_of_global_rules
from cli.building.places import Place
from cli.building.prelude import prelude_for
from cli.building.styles import STYLE_SUFFIXES, Styles, short_digest
from cli.errors import Failure
from conformance.gate.imports import is_allowed
from conformance.javascript import tools

_DEFINED = {
    "global": "globalThis",
    "import.meta.url": "__gguiUrl",
    "process.env.NODE_ENV": '"production"',
}
# Packages get these, as from other bundlers. An author's own use would read nothing, so it stays.
_FOR_PACKAGES = {"__gguiEnv__": "process.env", "__gguiMetaEnv__": "import.meta.env"}
_ARGUMENTS = (
    "--minify",
    "--sourcemap=external",
    "--sources-content=false",
    "--banner:js=//",
    *(f"--define:{name}={value}" for name, value in _DEFINED.items()),
    *(f"--define:{name}={marker}" for marker, name in _FOR_PACKAGES.items()),
    *(f"--external:*{ending}" for ending in ENDINGS),
    # Style sheets are built afterwards.
    *(f"--loader:{suffix}=empty" for suffix in (*STYLE_SUFFIXES, ".module.css")),
)
_FROM_THE_HOST = tuple(
    f"--alias:{name}={tools.SHIMS}/{name}"
    for name in ("react", "react-dom", "@ggui-ai/gadgets", "@ggui-ai/wire", "@ggui-ai/design")
)
_FILE = rf'"(?P<file>[^"\n]{{1,300}}(?:{"|".join(map(re.escape, ENDINGS))}))"'
_STATIC_IMPORT = re.compile(rf"\bimport(?:(?P<names>[ {{*][^;()]*?)from)?{_FILE}")
_CALLED_IMPORT = re.compile(rf"(?<![\w$.])(?P<caller>[\w$]+)\({_FILE}\)")
_DYNAMIC_IMPORT = re.compile(r"(?<![\w$.])import\(")
_URL = re.compile(r'new URL\("(?P<file>[^"\n:]{1,300})",__gguiUrl\)')
_MEDIA_FILE = rf"(?P<file>[\w./@ -]{{1,200}}\.(?:{MEDIA_TYPES.replace(' ', '|')}))"
_ANY_FILE = r"(?P<file>[\w./@ -]{1,200}\.\w{1,10})"
_QUERY = r'(?:[?#][^"\n]{0,200})?'
# Addresses that only a site's own server could answer. After a + one is only an address's end.
_SITE_FILES = (
    re.compile(rf'(?<!\+)"(?=/\w){_MEDIA_FILE}{_QUERY}"'),
    re.compile(rf"""url\([\\"']*(?=/\w){_MEDIA_FILE}"""),
    re.compile(rf'\bsrc:"(?!/){_MEDIA_FILE}{_QUERY}"'),
    re.compile(rf'(?<![\w$.])fetch\("(?!//){_ANY_FILE}{_QUERY}"'),
)
_ROOTED_FILE = re.compile(rf'(?<!\+)"(?=/\w){_ANY_FILE}{_QUERY}"')
_EXPORTS = re.compile(r"\bexport\{([^{}]+)\};(?=\n(?:/\*|//|\Z))")


@dataclass(frozen=True)
class Bundle:
    code: str
    style: str  # of the manifest's `style` alone
    output: Output


def bundle_gadget(
    builder: Builder, entry: Path, style: Path | None = None, components: Collection[str] = ()
) -> Bundle:
    sheets = Styles(builder, [style] if style else [])
    script = _Script(builder, sheets, (entry,), _FROM_THE_HOST)
    imported = [builder.path(name) for name in script.output.files if name.endswith(STYLE_SUFFIXES)]
    styles = [sheets.bundle(imported), *script.embedded.styles]
    own_style = ""
    if style:
        is_in_already = builder.name(style) in builder.inputs
        own_style = sheets.bundle([style])
        if not is_in_already:
            styles.append(own_style)
    left_out.warn_of_unused_style_sheets(builder, entry)
    for warning in warnings_of_global_rules(styles, sheets.reset_advice):
        builder.warn(warning)
    added = (f'__gguiStyle("{short_digest(text)}",{json.dumps(text)});' for text in styles if text)
    code = _EXPORTS.sub(lambda found: _as_functions(found[1], components), script.code)
    body = f"{''.join(added)}{script.embedded.table}\n{code}"
    prelude = prelude_for(body, builder.peers, "import.meta.url")
    return Bundle(prelude + body, own_style, script.output)


def _as_functions(exported: str, components: Collection[str]) -> str:
    """The bundle's export statement, with each component wrapped in a plain function."""
    wrappers, clauses = "", []
    for name, local in _locals_by_export(exported).items():
        if name in components:
            wrappers += f"var $gg${name}=__gguiComponent({local});"
            clauses.append(f"$gg${name} as {name}")
        elif name == local:
            clauses.append(name)
        else:
            clauses.append(f"{local} as {name}")
    return f"{wrappers}export{{{','.join(clauses)}}};"


def _locals_by_export(exported: str) -> dict[str, str]:
    """For "a as Map,b", that is {"Map": "a", "b": "b"}."""
    locals_by_export = {}
    for clause in exported.split(","):
        local, _, name = clause.partition(" as ")
        locals_by_export[name or local] = local
    return locals_by_export


class _Script:
    """The last of `chain`. Each one before it starts the next as a worker."""

    def __init__(
        self, builder: Builder, sheets: Styles, chain: tuple[Path, ...], more: Collection[str]
    ) -> None:
        self._builder, self._sheets, self._chain = builder, sheets, chain
        self.embedded = Embedded(builder, self._worker_url, sheets)
        self.output = builder.run(chain[-1], [*_ARGUMENTS, *more])
        self.code = self.output.code.partition("\n")[2]
        self._mend(re.compile("|".join(_FOR_PACKAGES)), self._environment)
        self._mend(_URL, self._url)
        if any(name.endswith(ENDINGS) for _, name in self.output.externals):
            self._mend(_STATIC_IMPORT, self._static_import)
            self._mend(_CALLED_IMPORT, self._called_import)
        self._mend(_DYNAMIC_IMPORT, self._dynamic_import)
        for pattern in _SITE_FILES:
            self._mend(pattern, self._site_file)
        self._mend(_ROOTED_FILE, self._public_file)

    def _worker_url(self, path: Path) -> str:
        if path in self._chain:
            return "__gguiUrl"  # a script that starts itself
        worker = _Script(
            self._builder, self._sheets, (*self._chain, path), ["--supported:import-meta=false"]
        )
        returning = _EXPORTS.sub(lambda found: _as_return(found[1]), worker.code)
        body = f"{worker.embedded.table}\n{returning}"
        code = f'(async()=>{{"use strict";{prelude_for(body, (), "location.href")}{body}\n}})()'
        return f"__gguiScript({json.dumps(code)})"

    def _mend(
        self, pattern: re.Pattern[str], replacement: Callable[[re.Match[str], Place], str | None]
    ) -> None:
        """Each replacement is padded to the length of what it replaces. None changes nothing."""
        matches = list(pattern.finditer(self.code))
        places = self.output.locate([_position(self.code, found.end() - 2) for found in matches])
        texts = {}
        for found, place in zip(matches, places, strict=True):
            text = replacement(found, place) if place else None
            texts[found.start()] = text.ljust(len(found[0])) if text else found[0]
        self.code = pattern.sub(lambda found: texts[found.start()], self.code)

    def _environment(self, found: re.Match[str], place: Place) -> str | None:
        if not place.is_the_authors:
            return None
        self._builder.warn(
            f"{place}: no host has {_FOR_PACKAGES[found[0]]}. For a setting, list it in the "
            'manifest\'s "requires" and call getPublicEnv from @ggui-ai/gadgets.'
        )
        return _FOR_PACKAGES[found[0]]

    def _url(self, found: re.Match[str], place: Place) -> str | None:
        url = self.embedded.url(found["file"], place)
        if url:
            return f"new URL({url})"
        if place.is_the_authors:
            self._builder.warn(f"{place}: there is no file {found['file']} to put in the bundle")
        return None

    def _site_file(self, found: re.Match[str], place: Place) -> None:
        """A string may be anything, so it is left as it is."""
        if place.is_the_authors:
            left_out.warn_of_unserved_file(self._builder, found["file"], place)

    def _public_file(self, found: re.Match[str], place: Place) -> None:
        if place.is_the_authors:
            left_out.warn_if_in_public(self._builder, found["file"], place)

    def _static_import(self, found: re.Match[str], place: Place) -> str | None:
        """An import of an embedded file, such as `./a.svg?react`, becomes a declaration."""
        if (place.file, found["file"]) not in self.output.externals:
            return None  # it is inside a string
        module = self.embedded.module(found["file"], place)
        clauses = re.findall(r"\{.*\}|[^,]+", (found["names"] or "").strip())
        if not clauses:
            return " "
        return "var " + ",".join(f"{_binding(clause)}={module}" for clause in clauses)

    def _called_import(self, found: re.Match[str], place: Place) -> str | None:
        """The same for `import()` and `require()`, which become expressions."""
        if (place.file, found["file"]) not in self.output.externals:
            return None  # some other function is given such a string
        module = self.embedded.module(found["file"], place)
        return f"Promise.resolve({module})" if found["caller"] == "import" else module

    def _dynamic_import(self, found: re.Match[str], place: Place) -> str | None:
        """No registry admits one that esbuild could not bundle, and a package seldom runs it."""
        if _utf16_length(self.code[: found.end()]) not in self._refused_imports:
            return None
        if place.is_the_authors:
            problem = f"{place}: import() must name a file or a package, in a string literal"
            raise Failure(problem, place.source_line(self._builder.folder))
        self._builder.warn(
            f"{place} imports what is not in the bundle, which fails if it is reached"
        )
        return "$gg$im("

    @cached_property
    def _refused_imports(self) -> set[int]:
        imports = tools.scan(self.code, "js").imports
        return {each.offset for each in imports if not is_allowed(each.source, self._builder.peers)}


def _as_return(exported: str) -> str:
    pairs = (f"{name}:{local}" for name, local in _locals_by_export(exported).items())
    return f"return{{{','.join(pairs)}}};"


def _binding(clause: str) -> str:
    """A clause of an import statement, as the left side of a declaration."""
    if clause.startswith("{"):
        return re.sub(r' as |(?<=")as ', ":", clause)
    return clause.split()[-1] if clause.startswith("*") else f"{{default:{clause}}}"


def _position(code: str, offset: int) -> tuple[int, int]:
    """As the source map has it: after the first line, and in UTF-16 units."""
    line = code[code.rfind("\n", 0, offset) + 1 : offset]
    return code.count("\n", 0, offset) + 1, _utf16_length(line)


def _utf16_length(text: str) -> int:
    return len(text.encode("utf-16-le")) // 2
