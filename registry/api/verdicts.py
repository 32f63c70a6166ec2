"""How a submission's outcome is reported to its sender."""

from typing import Any, NotRequired, TypedDict
from uuid import UUID

from django.conf import settings
from django.db.models import QuerySet
from django.http import HttpResponse

from accounts.database.prepared import prepared
from accounts.permissions import Caller, may_follow
from conformance import filenames
from conformance.errors import Code, Refusal
from conformance.jsontext import dump_json
from registry.api.marks import Wait, hold
from registry.models import Submission, Version
from registry.publishing.lifecycle import finished_among
from registry.versions.finding import LONG_FIELDS
from registry.versions.links import file_url, install_command, signature_name


class FindingBody(TypedDict):
    code: str
    message: str
    path: NotRequired[list[str | int] | str]
    detail: NotRequired[dict[str, Any]]


class Published(TypedDict):
    artifactId: str
    version: str
    manifestUrl: str
    bundleUrl: NotRequired[str]
    signatureUrl: str
    installCommand: str
    warnings: NotRequired[list[FindingBody]]


class SubmissionState(TypedDict):
    id: str
    status: str
    result: NotRequired[dict[str, Any]]


@prepared
def _submission(submission_id: UUID) -> QuerySet[Submission]:
    rows = Submission.objects.filter(pk=submission_id).select_related("version__artifact__scope")
    return rows.defer("documents_text", *(f"version__{field}" for field in LONG_FIELDS))


def own_submission(caller: Caller, submission_id: UUID) -> Submission:
    submission = _submission.first(submission_id)
    if submission is None or not _may_see(caller, submission):
        raise Refusal(Code.NOT_FOUND, "you have no such submission")
    return submission


def _may_see(caller: Caller, submission: Submission) -> bool:
    if submission.sender_id != caller.account.pk or submission.dry_run:
        return False
    # Whoever lost the race for a scope was never a member, but still needs the verdict.
    lost_scope = submission.error_code == Code.SCOPE_FORBIDDEN
    needs_membership = submission.is_private and not lost_scope
    return may_follow(caller, submission.scope_name, private=needs_membership)


def submission_state(submission: Submission) -> SubmissionState:
    state = SubmissionState(id=str(submission.pk), status=submission.status)
    if submission.is_finished:
        _, result = _verdict(submission)
        state["result"] = result
    return state


def held_for_verdict(response: HttpResponse, submission_id: UUID) -> HttpResponse:
    """The response is sent only if the verdict does not come in time."""

    def answer() -> tuple[int, bytes]:
        status, body = _verdict(_submission(submission_id)[0])
        return status, dump_json(body).encode()

    wait = Wait(submission_id, finished_among, answer, settings.GGUI_PUBLISH_WAIT_SECONDS)
    return hold(response, wait)


def _verdict(submission: Submission) -> tuple[int, dict[str, Any]]:
    if submission.version:
        return 201, dict(_published(submission.version, submission.outcome["warnings"]))
    status = Code(submission.error_code).status if submission.error_code else 200
    return status, submission.outcome


def _published(version: Version, warnings: list[FindingBody]) -> Published:
    body = Published(
        artifactId=str(version.artifact),
        version=version.number,
        manifestUrl=file_url(version, filenames.MANIFEST),
        signatureUrl=file_url(version, signature_name(version)),
        installCommand=install_command(version),
    )
    if version.bundle_sri:
        body["bundleUrl"] = file_url(version, filenames.BUNDLE)
    if warnings:
        body["warnings"] = warnings
    return body
