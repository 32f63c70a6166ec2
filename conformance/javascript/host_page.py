"""The frame in which a gadget or blueprint runs. src/host.js says how to talk to it."""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

# ggui's frame never has more rights than these, but for its origin.
SANDBOX = "allow-scripts allow-forms"

_PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>Host</title>
<style>
  body { margin: 0; font-family: system-ui, sans-serif }
  #root { padding: 16px }
  [data-sample] { margin: 16px; padding: 0 16px; border: 1px dashed #a1a1aa }
  #stand-ins { margin: 0; padding: 4px 8px; font-size: 12px; color: #513c06; background: #fff3c4 }
</style>
<p id="stand-ins" role="note" hidden></p><div id="root" class="ui"></div>
<style>
  /* ggui has the same rules, and they too come after a gadget's own. */
  .ui *, .ui ::before, .ui ::after { box-sizing: border-box }
  .ui :is(h1, h2, h3, h4, h5, h6, button, input, textarea, select) { font-family: inherit }
</style>
<script>"""


@cache
def host_page() -> bytes:
    script = Path(__file__).with_name("dist").joinpath("host.js").read_bytes()
    return _PAGE.encode() + script + b"</script></html>"


def host_policy(bundle_urls: Iterable[str], connect: Iterable[str], own: str = "'self'") -> str:
    """Its Content-Security-Policy. `connect` has the URLs that the gadgets' manifests list.

    With `own` empty, the frame cannot reach the server that it came from.
    """
    scripts, reached = (
        " ".join(filter(None, map(_origin, urls))) for urls in (bundle_urls, connect)
    )
    # As in ggui, `connect` opens nothing but connect-src.
    embedded = f"{own} data: blob: {scripts}"
    return "; ".join(
        [
            f"sandbox {SANDBOX}",
            f"default-src {own} 'unsafe-inline'",
            f"script-src {own} 'unsafe-inline' 'unsafe-eval' blob: data: {scripts}",
            f"style-src 'unsafe-inline' {embedded}",
            *(f"{kind}-src {embedded}" for kind in ("img", "font", "media")),
            f"connect-src {own} {reached}",
            f"worker-src {own} blob:",
            *(f"{directive} 'none'" for directive in ("frame-src", "object-src", "base-uri")),
        ]
    )


def _origin(url: str) -> str | None:
    """Only what cannot end a source in the header, or start another."""
    found = re.match(r"(https?|wss?)://[\w.*:\[\]-]+(?=[/?#]|\Z)", url, re.ASCII)
    return found[0] if found else None
