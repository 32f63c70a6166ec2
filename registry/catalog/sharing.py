"""Sharing a skill or a plugin with no terminal, and editing it into its next version."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any
from uuid import UUID

from django.conf import settings
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.views.decorators.cache import never_cache

from accounts import rate_limits
from accounts.members import own_roles
from accounts.permissions import Caller, may_publish, why_no_browser_publishing
from conformance.errors import Code, GateCode, Refusal
from conformance.jsontext import JsonObject
from conformance.limits import ARCHIVE_BYTES, MIB, README_BYTES
from conformance.marketplaces.archive import File
from conformance.marketplaces.skills import SKILL_FILE
from conformance.names import latest
from conformance.signing.envelope import ED25519
from conformance.system.printing import without_reordering
from registry.api.marks import Wait, hold
from registry.api.policies import Cost, RoutePolicy, with_policy
from registry.catalog.listings import listings_of
from registry.catalog.markdown import render_markdown
from registry.catalog.pages import page
from registry.dashboard.actions import caller_of, needs_no_account, sentence
from registry.dashboard.share_form import ShareForm
from registry.marketplaces.finding import readable_marketplaces
from registry.models import Submission, Version, Visibility
from registry.publishing.lifecycle import finished_among
from registry.publishing.shared_files import Contribution, files_of_skill, text_of_upload
from registry.publishing.sharing import Prepared, prepare, require_may_share, sign_and_submit
from registry.publishing.signatures import allowed_algorithms
from registry.versions.finding import find_version, versions_of

_MOST_LISTED = 50
_takes_a_zip = with_policy(RoutePolicy(ARCHIVE_BYTES + MIB, cost=Cost.SENDS_A_FOLDER))


@dataclass
class _Sharing:
    """One round of the form."""

    request: HttpRequest
    form: ShareForm
    context: dict[str, Any]
    edited: Version | None = None
    skill_files: dict[str, File] = field(default_factory=dict)

    def respond(self) -> HttpResponse:
        if "forget_zip" in self.request.POST:
            self.form.keep(kept_zip="", zip_name="")
        elif self.form.is_valid():
            try:
                return self._preview_or_publish()
            except Refusal as refusal:
                self.form.add_error(None, sentence(refusal))
        return self._page()

    def _page(self, **more: Any) -> HttpResponse:
        context = self.context | {"form": self.form, "edited": self.edited} | more
        return page(self.request, "share", context)

    def _preview_or_publish(self) -> HttpResponse:
        caller, given = caller_of(self.request), self.form.cleaned_data
        scope = require_may_share(caller, given["scope"])
        rate_limits.spend("check", caller.account.pk)
        contribution = self.form.contribution(caller, self.skill_files)
        if self.edited and not self.skill_files and not self.form.data.get("kept_zip"):
            problem = "give a zip of the whole plugin, since a SKILL.md would take its place"
            raise Refusal(Code.INVALID_REQUEST, problem)
        prepared = prepare(scope, contribution, given["visibility"], self.edited)
        self._require_intended(prepared)
        if "publish" not in self.request.POST:
            return self._page(preview=_preview(contribution, prepared))
        submission_id = sign_and_submit(caller, prepared).pk

        def answer() -> tuple[int, bytes]:
            return 200, without_reordering(self._verdict(submission_id, prepared.notes).content)

        wait = Wait(submission_id, finished_among, answer, settings.GGUI_PUBLISH_WAIT_SECONDS)
        return hold(self._page(unfinished=prepared.upload.manifest), wait)

    def _require_intended(self, prepared: Prepared) -> None:
        """Nobody replaces another's work unawares. Sending the form again goes ahead."""
        manifest, last = prepared.upload.manifest, prepared.last
        if self.edited and manifest.name != self.edited.artifact.name:
            problem = f"its name has to stay {self.edited.artifact.name}, but is {manifest.name}"
            raise Refusal(Code.INVALID_REQUEST, f"{problem}. For another name, share it anew")
        if last is None or self.form.cleaned_data["after"] == str(last):
            return
        self.form.keep(after=str(last))
        when = "while you were editing" if self.edited else "already"
        problem = f"{last} was published {when}, by {last.publisher}"
        advice = f"If you go on, yours takes its place as {manifest.version}"
        raise Refusal(Code.VERSION_EXISTS, f"nothing was done: {problem}. {advice}")

    def _verdict(self, submission_id: UUID, notes: list[str]) -> HttpResponse:
        submission = Submission.objects.get(pk=submission_id)
        if submission.version is None:
            for problem in _problems_in(submission.outcome):
                self.form.add_error(None, problem)
            return self._page()
        warnings = [warning["message"] for warning in submission.outcome["warnings"]]
        context = _after_publishing(caller_of(self.request), submission.version)
        return page(self.request, "shared", context | {"notes": notes + warnings})


def _preview(contribution: Contribution, prepared: Prepared) -> dict[str, Any]:
    folder = prepared.assembled.folder
    shown = folder.get(contribution.skill_path or "README.md")
    return {
        "manifest": prepared.upload.manifest,
        "is_a_skill": contribution.skill_path is not None,
        "notes": prepared.notes,
        "paths": sorted(folder)[:_MOST_LISTED],
        "file_count": len(folder),
        "html": render_markdown(shown.data[:README_BYTES]) if shown else "",
    }


def _problems_in(outcome: JsonObject) -> list[str]:
    problems = []
    for finding in outcome.get("detail", {}).get("errors", [outcome]):
        message = finding["message"]
        if finding.get("code") == GateCode.SECRET_FOUND:  # only the command can override that
            message = message.partition(", or give --allow-secret")[0]
        problems.append(f"Nothing was published: {message}.")
    return problems


def _after_publishing(caller: Caller, version: Version) -> dict[str, Any]:
    artifact = version.artifact
    others = readable_marketplaces(caller).exclude(entries__artifact=artifact)
    if not version.is_public:
        others = others.filter(scope=artifact.scope, is_private=True)
    own_scopes = [own.scope for own in own_roles(caller) if may_publish(caller, own.scope)]
    return {
        "version": version,
        "listings": listings_of(caller, artifact),
        "others": others.filter(scope__in=own_scopes)[:_MOST_LISTED],
    }


def _form(request: HttpRequest, scopes: list[str], **initial: str) -> ShareForm:
    may_be_public = ED25519 in allowed_algorithms(Visibility.PUBLIC)
    given = (request.POST, request.FILES) if request.method == "POST" else ()
    return ShareForm(scopes, may_be_public, *given, initial=initial)


def _number_to_start_from(versions: list[Version], wanted: str) -> str | None:
    """The one that was asked for, or else the latest. A yanked one comes last."""
    readable = {version.number: version for version in versions if not version.is_quarantined}
    if wanted:
        return wanted if wanted in readable else None
    installable = [number for number, version in readable.items() if not version.withdrawal]
    return latest(installable) or latest(readable)


def _text_to_copy(request: HttpRequest, cause: str) -> HttpResponse:
    return page(request, "unshared", {"cause": cause, "text": request.POST["text"]})


def _signed_in(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    """A redirect to the sign-in page would lose what they typed."""

    @wraps(view)
    def guarded(request: HttpRequest, **arguments: str) -> HttpResponse:
        if not request.user.is_authenticated and request.POST.get("text"):
            return _text_to_copy(request, "You were signed out meanwhile.")
        return login_required(view)(request, **arguments)

    return needs_no_account(guarded)


@_takes_a_zip
@never_cache
@_signed_in
def share(request: HttpRequest) -> HttpResponse:
    caller = caller_of(request)
    own = [role for role in own_roles(caller) if may_publish(caller, role.scope)]
    causes = [(role, why_no_browser_publishing(role.scope)) for role in own]
    open_scopes = [role.scope.name for role, cause in causes if not cause]
    form = _form(request, open_scopes, scope=request.GET.get("scope", ""))
    context = {
        "has_a_form": bool(open_scopes) or form.is_bound,
        "closed_scopes": [(role, cause) for role, cause in causes if cause],
    }
    return _Sharing(request, form, context).respond()


@_takes_a_zip
@never_cache
@_signed_in
def edit(request: HttpRequest, scope: str, name: str) -> HttpResponse:
    caller = caller_of(request)
    versions = versions_of(caller, scope, name)
    if request.method != "POST":  # which says so in the form, and keeps what was typed
        require_may_share(caller, scope)
    start = _number_to_start_from(versions, request.GET.get("from", ""))
    if versions[0].artifact.kind != "plugin" or start is None:
        if request.POST.get("text"):
            return _text_to_copy(request, "The version that you edited is now in quarantine.")
        raise Refusal(Code.NOT_FOUND, "there is no skill or plugin to edit")
    edited = find_version(caller, scope, name, start)
    files = files_of_skill(edited) or {}
    last = max(versions, key=lambda version: version.pk)
    initial = {"visibility": "public" if edited.is_public and last.is_public else "private"}
    if files:
        initial["text"] = text_of_upload(files[SKILL_FILE].content)
    form = _form(request, [edited.artifact.scope.name], after=str(last), **initial)
    context = {
        "has_a_form": True,
        "last": last,
        "takes_only_a_zip": not files,
        "kept_paths": sorted(files.keys() - {SKILL_FILE}),
    }
    return _Sharing(request, form, context, edited, files).respond()
