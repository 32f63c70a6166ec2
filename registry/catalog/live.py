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
    policy = host_policy(
        (), reachable := reachable_from(caller, _runnable(caller, address)), own=""
    )
    headers = {
        "Content-Security-Policy": f"{policy}; form-action 'none'; frame-ancestors 'self'",
        # No policy covers WebRTC or <link rel=preconnect>. A browser that knows this blocks them.
        "Connection-Allowlist": f"({' '.join(filter(None, map(_as_pattern, reachable)))})",
    }
    return HttpResponse(host_page(), "text/html", headers=headers)


def scene(request: HttpRequest, **address: str) -> HttpResponse:
    caller = caller_of(request)
    manifest = parse_manifest((version := _runnable(caller, address)).manifest)
    gadgets = _gadgets(caller, version)
    bundles = {str(each.artifact): _text(each, filenames.BUNDLE) for each in gadgets}
    shown: dict[str, Any] = {}
    if isinstance(manifest, GadgetManifest):
        in_order = sorted(manifest.exports, key=lambda each: bool(each.hook))
        subjects = [{"export": each.name, "props": example_argument(each)} for each in in_order]
    else:
        assert isinstance(manifest, BlueprintManifest)
        shown["code"] = _text(version, filenames.MODULE)
        shown["contract"] = version.manifest.get("contract", {})
        subjects = [{"props": sample_props(manifest)}]
        # With an empty bundle, the frame says that the gadget is not loaded.
        bundles = {
            n: bundles.get(n, "") for n in manifest.contract.gadgets if n not in ALWAYS_ALLOWED
        }
    shown["gadgets"] = [{"package": name, "code": code} for name, code in bundles.items()]
    requires = {key: "" for each in gadgets for key in each.manifest.get("requires", ())}
    return JsonResponse({"shown": shown, "subjects": subjects, "requires": list(requires)})


def is_runnable(version: Version) -> bool:
    has_code = not version.digests.keys().isdisjoint((filenames.BUNDLE, filenames.MODULE))
    return has_code and not version.is_quarantined


def reachable_from(caller: Caller, version: Version) -> list[str]:
    """What its gadgets list in `connect`, but never this registry."""
    listed = (url for each in _gadgets(caller, version) for url in each.manifest.get("connect", ()))
    return [url for url in dict.fromkeys(listed) if not _may_be_this_registry(url)]


def _runnable(caller: Caller, address: dict[str, str]) -> Version:
    if not is_runnable(version := find_version(caller, **address)):
        raise Refusal(Code.NOT_FOUND, "there is nothing to run")
    return version


def _gadgets(caller: Caller, version: Version) -> list[Version]:
    if not isinstance(manifest := parse_manifest(version.manifest), BlueprintManifest):
        return [version]
    found = []
    for package in manifest.contract.gadgets[:_MOST_GADGETS]:
        scope, _, name = package.partition("/")
        with suppress(Refusal):
            # A stranger's blueprint must not get at the visitor's private code.
            number = latest(
                each.number
                for each in versions_of(caller, scope, name)
                if not each.withdrawal and (each.is_public or scope == manifest.scope)
            )
            found.append(find_version(caller, scope, name, number or ""))
    return [each for each in found if each.bundle_sri]


def _text(version: Version, name: str) -> str:
    return read_blob(version.digests[name]).decode(errors="replace")


def _may_be_this_registry(url: str) -> bool:
    (host, port), (own_host, own_port) = _place(url), _place(settings.GGUI_PUBLIC_URL)
    # On a port of its own, as under `make run`, any name for this machine would lead to it.
    return port in ("*", own_port) and bool(own_port or fnmatch(own_host, host))


def _as_pattern(url: str) -> str | None:
    address = ":".join(filter(None, _place(url)))
    return f'"*://{address}/*"' if re.fullmatch(r"[a-z0-9.*-]+(:[0-9*]+)?", address) else None


def _place(url: str) -> tuple[str, str]:
    """A policy that allows port 80 allows 443 too, and one that allows ws allows http."""
    [(host, port)] = re.findall(r"^(?:\w+://)?([^/?#]*?)\.?(?::0*([\d*]*))?(?:[/?#]|\Z)", url)
    return host.lower(), "" if port in ("80", "443") else port
