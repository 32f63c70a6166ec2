"""The `ggui` command as a wheel of its own, made from the files that this registry runs from."""

import base64
import hashlib
import io
import re
import zlib
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from django.conf import settings

_PACKAGES = ("cli", "conformance")
_NEEDED = """certifi click filelock httpx id node-semver pydantic pyjwt pynacl pyyaml rich
rich-click semver truststore typing-extensions""".split()  # noqa: SIM905
_EXTRAS = {
    "bundling": ("mini-racer", "tinycss2"),
    "sigstore": ("cryptography", "requests", "sigstore", "tuf", "urllib3"),
}
# A checkout has these, and an installed registry does not.
_ONLY_FOR_BUILDING = re.compile(
    r"conformance/javascript/(src/|build_hook|package|\.npmrc|node_mod)"
)
# These would take 19 MB on every machine, though few machines bundle.
_STAYS_COMPRESSED = re.compile(r"conformance/javascript/dist/(\w+\.wasm|declarations\.js)")
_ENTRY_POINTS = "[console_scripts]\nggui = cli.main:main\nggui-market = cli.main:main\n"
_WHEEL = "Wheel-Version: 1.0\nGenerator: ggui-registry\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


@cache
def _stem() -> str:
    return f"ggui_market-{metadata.version('ggui-registry')}"


def wheel_name() -> str:
    return f"{_stem()}-py3-none-any.whl"


def client_url() -> str:
    return f"{settings.GGUI_PUBLIC_URL}/client/{wheel_name()}"


@cache
def client_wheel(url: str) -> bytes:
    """`url` is where it is served. The command names that when it lacks an extra."""
    about = f"{_stem()}.dist-info"
    files = dict(_sources())
    files[f"{about}/METADATA"] = _metadata(url).encode()
    files[f"{about}/WHEEL"] = _WHEEL.encode()
    files[f"{about}/entry_points.txt"] = _ENTRY_POINTS.encode()
    record = [f"{path},sha256={_digest(data)},{len(data)}\n" for path, data in files.items()]
    files[f"{about}/RECORD"] = "".join([*record, f"{about}/RECORD,,\n"]).encode()
    wheel = io.BytesIO()
    with ZipFile(wheel, "w") as archive:
        for path, data in files.items():
            member = ZipInfo(path)  # with a fixed time, so that its bytes do not change
            member.external_attr = 0o100644 << 16
            archive.writestr(member, data, ZIP_DEFLATED)
    return wheel.getvalue()


def _sources() -> Iterator[tuple[str, bytes]]:
    for package in _PACKAGES:
        spec = find_spec(package)
        assert spec and spec.origin
        folder = Path(spec.origin).parent
        for path in sorted(folder.rglob("*")):
            name = path.relative_to(folder.parent).as_posix()
            if not path.is_file() or "__pycache__" in name or _ONLY_FOR_BUILDING.match(name):
                continue
            if _STAYS_COMPRESSED.fullmatch(name):
                yield f"{name}.zlib", zlib.compress(path.read_bytes())
            else:
                yield name, path.read_bytes()


def _metadata(url: str) -> str:
    own = metadata.metadata("ggui-registry")
    requirements = {}
    for requirement in own.get_all("Requires-Dist", []):
        if "extra ==" not in requirement:
            # Only the server checks a JWT's signature.
            requirement = requirement.replace("pyjwt[crypto]", "pyjwt")
            requirements[re.split(r"[^\w-]", requirement)[0]] = requirement
    lines = [
        "Metadata-Version: 2.1",
        "Name: ggui-market",
        f"Version: {own['Version']}",
        "Summary: The ggui command of a ggui-registry, without the server.",
        f"Download-URL: {url}",
        f"Requires-Python: {own['Requires-Python']}",
        *(f"Requires-Dist: {requirements[name]}" for name in _NEEDED),
    ]
    for extra, names in _EXTRAS.items():
        lines.append(f"Provides-Extra: {extra}")
        lines += [f"Requires-Dist: {requirements[name]}; extra == '{extra}'" for name in names]
    return "\n".join(lines) + "\n"


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
