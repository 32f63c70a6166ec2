"""A gadget or blueprint, running in the visitor's browser. The code is a stranger's.

Its frame has no origin and cannot reach the registry, so the page fetches the code and hands it in.
"""

import re
from contextlib import suppress
from fnmatch import fnmatch
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.clickjacking import xframe_options_sameorigin

from accounts.permissions import Caller
from conformance import filenames
from conformance.errors import Code, Refusal
from conformance.gate.imports import ALWAYS_ALLOWED
from conformance.gate.probe import sample_props
from conformance.gate.trial import example_argument
from conformance.javascript.host_page import host_page, host_policy
from conformance.kinds import parse_manifest
from conformance.manifests.blueprint import BlueprintManifest
from conformance.manifests.gadget import GadgetManifest
from conformance.names import latest
from registry.dashboard.actions import caller_of
from registry.models import Version
from registry.models.blob import read_blob
from registry.versions.finding import find_version, versions_of

_MOST_GADGETS = 10


@xframe_options_sameorigin
def frame(request: HttpRequest, **address: str) -> HttpResponse:
    caller = caller_of(request)
    reachable = reachable_from(caller, _runnable(caller, address))
    policy = host_policy((), reachable, own="")
    patterns = " ".join(filter(None, map(_as_pattern, reachable)))
    headers = {
        "Content-Security-Policy": f"{policy}; form-action 'none'; frame-ancestors 'self'",
        # No policy covers WebRTC or <link rel=preconnect>. A browser that knows this blocks them.
        "Connection-Allowlist": f"({patterns})",
    }
    return HttpResponse(host_page(), "text/html", headers=headers)


def scene(request: HttpRequest, **address: str) -> HttpResponse:
    caller = caller_of(request)
    version = _runnable(caller, address)
    manifest = parse_manifest(version.manifest)
    gadgets = _gadgets(caller, version)
    bundles = {str(gadget.artifact): _text(gadget, filenames.BUNDLE) for gadget in gadgets}
    shown: dict[str, Any] = {}
    if isinstance(manifest, GadgetManifest):
        hooks_last = sorted(manifest.exports, key=lambda export: bool(export.hook))
        subjects = [
            {"export": export.name, "props": example_argument(export)} for export in hooks_last
        ]
    else:
        assert isinstance(manifest, BlueprintManifest)
        shown["code"] = _text(version, filenames.MODULE)
        shown["contract"] = version.manifest.get("contract", {})
        subjects = [{"props": sample_props(manifest)}]
        # With an empty bundle, the frame says that the gadget is not loaded.
        bundles = {
            package: bundles.get(package, "")
            for package in manifest.contract.gadgets
            if package not in ALWAYS_ALLOWED
        }
    shown["gadgets"] = [{"package": name, "code": code} for name, code in bundles.items()]
    requires = _listed_by(gadgets, "requires")
    return JsonResponse({"shown": shown, "subjects": subjects, "requires": requires})


def is_runnable(version: Version) -> bool:
    has_code = filenames.BUNDLE in version.digests or filenames.MODULE in version.digests
    return has_code and not version.is_quarantined


def reachable_from(caller: Caller, version: Version) -> list[str]:
    """What its gadgets list in `connect`, but never this registry."""
    urls = _listed_by(_gadgets(caller, version), "connect")
    return [url for url in urls if not _may_be_this_registry(url)]


def _listed_by(gadgets: list[Version], field: str) -> list[str]:
    """The values of a list in the gadgets' manifests, in order and without repeats."""
    values: list[str] = []
    for gadget in gadgets:
        values += gadget.manifest.get(field, ())
    return list(dict.fromkeys(values))


def _runnable(caller: Caller, address: dict[str, str]) -> Version:
    version = find_version(caller, **address)
    if not is_runnable(version):
        raise Refusal(Code.NOT_FOUND, "there is nothing to run")
    return version


def _gadgets(caller: Caller, version: Version) -> list[Version]:
    manifest = parse_manifest(version.manifest)
    if not isinstance(manifest, BlueprintManifest):
        return [version]
    gadgets = []
    for package in manifest.contract.gadgets[:_MOST_GADGETS]:
        scope, _, name = package.partition("/")
        with suppress(Refusal):
            # A stranger's blueprint must not get at the visitor's private code.
            number = latest(
                candidate.number
                for candidate in versions_of(caller, scope, name)
                if not candidate.withdrawal and (candidate.is_public or scope == manifest.scope)
            )
            gadgets.append(find_version(caller, scope, name, number or ""))
    return [gadget for gadget in gadgets if gadget.bundle_sri]


def _text(version: Version, name: str) -> str:
    return read_blob(version.digests[name]).decode(errors="replace")


def _may_be_this_registry(url: str) -> bool:
    host, port = _host_and_port(url)
    own_host, own_port = _host_and_port(settings.GGUI_PUBLIC_URL)
    if port not in ("*", own_port):
        return False
    if own_port:
        # On a port of its own, as under `make run`, any name for this machine would lead to it.
        return True
    return fnmatch(own_host, host)


def _as_pattern(url: str) -> str | None:
    address = ":".join(filter(None, _host_and_port(url)))
    return f'"*://{address}/*"' if re.fullmatch(r"[a-z0-9.*-]+(:[0-9*]+)?", address) else None


def _host_and_port(url: str) -> tuple[str, str]:
    """The port is empty for 80 and 443, and the scheme is ignored.

    A policy that allows port 80 allows 443 too, and one that allows ws allows http.
    """
    [(host, port)] = re.findall(r"^(?:\w+://)?([^/?#]*?)\.?(?::0*([\d*]*))?(?:[/?#]|\Z)", url)
    if port in ("80", "443"):
        port = ""
    return host.lower(), port
