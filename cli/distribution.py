"""The command comes with the server, or alone as ggui-market, which leaves two extras out."""

import shlex
import sys
from importlib import metadata
from pathlib import Path

from cli.errors import Failure

_EXTRA_BY_MODULE = {
    "py_mini_racer": "bundling",
    "tinycss2": "bundling",
    "cryptography": "sigstore",
    "requests": "sigstore",
    "sigstore": "sigstore",
    "tuf": "sigstore",
}


def own_distribution() -> metadata.Distribution:
    try:
        return metadata.distribution("ggui-registry")
    except metadata.PackageNotFoundError:
        return metadata.distribution("ggui-market")


def with_advice_on_extras(error: Exception) -> Exception:
    """The error itself, unless it comes of an extra that is not installed."""
    missing: BaseException | None = error
    while missing and not isinstance(missing, ModuleNotFoundError):
        missing = missing.__cause__ or missing.__context__
    if not isinstance(missing, ModuleNotFoundError):
        return error
    extra = _EXTRA_BY_MODULE.get(str(missing.name).partition(".")[0])
    url = own_distribution().metadata.get_all("Download-URL")
    if not extra or not url:
        return error
    # The bare name is not ours on any index, so the address always goes with it.
    both = f"ggui-market[{','.join(sorted({*_EXTRA_BY_MODULE.values()}))}] @ {url[0]}"
    return Failure(
        f"this needs the {extra} extra. To add the extras:", f"{_installer()} {shlex.quote(both)}"
    )


def _installer() -> str:
    if Path(sys.prefix, "uv-receipt.toml").exists():
        return "uv tool install --force"
    if Path(sys.prefix, "pipx_metadata.json").exists():
        return "pipx install --force"
    return "pip install"
