"""The first line of a bundle: where the host's modules come from, and the helpers that it uses."""

import json
import re
from collections.abc import Collection, Iterable
from pathlib import Path

from conformance.gate.imports import HOST_MODULES, is_allowed


def _merged(keys: Iterable[str]) -> str:
    """An expression for one object that has all of these parts of the host's global."""
    return "{" + ",".join(f"...__ggui__.{key}" for key in keys) + "}"


_IN_THE_HOST = {
    "react": "__ggui__.react",
    "react-dom": "__ggui__.reactDom",
    "react-dom/client": "__ggui__.reactDom",
    "@ggui-ai/gadgets": '__ggui__.gadgets["@ggui-ai/gadgets"]',
    **{name: _merged(keys) for name, keys in HOST_MODULES.items()},
}
# A global of the browser's is replaced only in a bundle that holds one of these texts.
_CALLED_FOR_BY = {"Worker": ["__gguiScript("], "fetch": [";base64,", "__gguiBytes("]}


def prelude_for(code: str, peers: Collection[str], url: str) -> str:
    """Those of prelude.js's definitions that the code needs. `url` stands for `import.meta.url`."""
    text = re.sub(r"(?m)^//.*\n", "", Path(__file__).with_suffix(".js").read_text("utf-8"))
    definitions = [*text.strip().split("\n\n"), f"var __gguiUrl = {url};"]
    prelude = ""
    # A definition uses only those before it, so one pass backwards finds all that are needed.
    for definition in reversed(definitions):
        _keyword, name, *_ = words = definition.split()
        if name in prelude or _is_called_for(name, code):
            prelude = " ".join(words) + prelude
    return _modules(prelude + code, peers) + prelude


def _is_called_for(name: str, code: str) -> bool:
    signs = _CALLED_FOR_BY.get(name, [name])
    return name in code and any(sign in code for sign in signs)


def _modules(code: str, peers: Collection[str]) -> str:
    used = [name for name in _IN_THE_HOST if f'__gguiModule("{name}")' in code]
    hosted = ",".join(f'"{name}":{_IN_THE_HOST[name]}' for name in used)
    # No registry admits another import, unless it is of a peer.
    mapped = ",".join(
        f'"{name}":await import({json.dumps(name)})' for name in used if is_allowed(name, peers)
    )
    modules = f"globalThis.__ggui__?{{{hosted}}}:{{{mapped}}}"
    return f"var __gguiModule=(all=>name=>all[name])({modules});" if used else ""
