"""How to keep Tailwind's reset inside a gadget, by the way that its author imports it."""

import re

from cli.building._sheet_text import without_comments

_WHOLE_IMPORT = re.compile(r"""@import\s*["']tailwindcss(?:/index\.css)?["']([^;]*)""")
_OPTION = re.compile(r"""(\w+)(?:\((?:"[^"]*"|'[^']*'|[^)])*\))?""")
_FOR_TAILWIND_3 = [
    "To leave out Tailwind 3's reset, put this in its config: corePlugins: { preflight: false }",
    "Its border classes need this part of the reset, so add it to your CSS:",
    "  :where(.mine, .mine *) { box-sizing: border-box; border: 0 solid }",
]


def for_tailwind_3(compiled: str) -> list[str]:
    has_the_reset = "-webkit-text-size-adjust" in compiled
    return _FOR_TAILWIND_3 if has_the_reset else []


def for_tailwind_4(written: str) -> list[str]:
    """The import's options are kept, since without its prefix no class would be found."""
    found = _WHOLE_IMPORT.search(without_comments(written))
    if not found:
        return []
    theme = ['"tailwindcss/theme.css"', "layer(theme)"]
    utilities = ['"tailwindcss/utilities.css"', "layer(utilities)"]
    for option in _OPTION.finditer(found[1]):
        if option[1] in ("prefix", "theme"):
            theme.append(option[0])
        if option[1] in ("prefix", "source", "important"):
            utilities.append(option[0])
    return [
        f"With Tailwind 4, write this in place of {' '.join(found[0].split())}:",
        "  @layer theme, base, components, utilities;",
        f"  @import {' '.join(theme)};",
        f"  @import {' '.join(utilities)};",
        '  @layer base { .mine { @import "tailwindcss/preflight.css"; } }',
    ]
