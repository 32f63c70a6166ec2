"""What can happen to versions, marketplaces and mirrors. `accounts.events` has the rest."""

from accounts.database.events import Event, Readers, Topic

_STATUS_OF_A_VERSION = (Topic.VERSION, Topic.ARTIFACT, Topic.LISTS)
_WITHDRAWAL = (*_STATUS_OF_A_VERSION, Topic.HOLDERS)


def _of_version(name: str, sentence: str, *outdates: Topic) -> Event:
    return Event(name, sentence, ("version", "scope"), Readers.VERSION_READERS, outdates)


def _of_marketplace(name: str, sentence: str, *outdates: Topic) -> Event:
    return Event(name, sentence, ("marketplace", "scope"), Readers.MEMBERS, outdates)


def _of_review(name: str, sentence: str, *outdates: Topic) -> Event:
    """Its scope is the marketplace's. The version's other readers do not see it."""
    return Event(name, sentence, ("marketplace", "scope", "version"), Readers.MEMBERS, outdates)


def _of_scope(name: str, sentence: str, *outdates: Topic) -> Event:
    return Event(name, sentence, ("scope",), Readers.MEMBERS, outdates)


def _of_moderation(name: str, sentence: str) -> Event:
    return Event(name, sentence, (), Readers.ADMINS, outdates=())


PUBLISH = _of_version(
    "version.publish", "{subject} was published", Topic.ARTIFACT, Topic.LISTS, Topic.HOLDERS_NEWEST
)
YANK = _of_version("version.yank", "{subject} was yanked", *_WITHDRAWAL)
UNYANK = _of_version("version.unyank", "The yank of {subject} was undone", *_WITHDRAWAL)
QUARANTINE = _of_version("version.quarantine", "{subject} was put in quarantine", *_WITHDRAWAL)
RELEASE = _of_version("version.release", "{subject} was released from quarantine", *_WITHDRAWAL)
DEPRECATE = _of_version("version.deprecate", "{subject} was deprecated", *_STATUS_OF_A_VERSION)
UNDEPRECATE = _of_version(
    "version.undeprecate", "{subject} is no longer deprecated", *_STATUS_OF_A_VERSION
)
TRIAL_END = Event(
    "trial.end",
    "{subject} was tried in a host: {outcome}",
    keys=("version",),
    readers=Readers.ADMINS,
    outdates=(Topic.VERSION,),
)
RECUR = Event(
    "version.recur",
    "{subject} has the files that {original} brought",
    keys=("version",),
    readers=Readers.ADMINS,
    outdates=(Topic.HOLDERS,),
)

FEATURE = _of_scope("artifact.feature", "{subject} is now featured")
UNFEATURE = _of_scope("artifact.unfeature", "{subject} is no longer featured")
GRANT_CREATE = _of_scope("grant.create", "A grant was made: {subject}")
GRANT_REVOKE = Event(
    "grant.revoke",
    "A grant was revoked: {subject}",
    keys=("scope", "account"),  # the account that made it
    readers=Readers.MEMBERS,
    outdates=(Topic.ACCOUNT,),
)
MIRROR_ADD = _of_scope("mirror.add", "A mirror was set up: {subject}")
MIRROR_REMOVE = _of_scope("mirror.remove", "A mirror was ended: {subject}")
MIRROR_SYNC = _of_scope("mirror.sync", "A full check was asked of the mirror {subject}")
FILE_READ = Event(
    "report.file_read",
    "A moderator read {file} of the private {subject}",
    keys=("version",),
    readers=Readers.ADMINS,
    outdates=(),
)
REPORT_RESOLVE = _of_moderation("report.resolved", "A report was resolved: {subject}")
REPORT_DISMISS = _of_moderation("report.dismissed", "A report was dismissed: {subject}")
SUBMISSION_RETRY = _of_moderation("submission.retry", "The publish of {subject} was queued again")
SUBMISSION_CANCEL = _of_moderation("submission.cancel", "The publish of {subject} was cancelled")
SUBMISSION_DISMISS = _of_moderation("submission.dismiss", "The failure of {subject} was dismissed")

MARKETPLACE_CREATE = _of_marketplace(
    "marketplace.create", "The marketplace {subject} was made", Topic.MARKETPLACE_NAMES
)
MARKETPLACE_EDIT = _of_marketplace(
    "marketplace.edit", "The entries of {subject} changed", Topic.MARKETPLACE
)
MARKETPLACE_SET = _of_marketplace(
    "marketplace.set", "The rules of {subject} changed", Topic.MARKETPLACE
)
MARKETPLACE_RESET = _of_marketplace(
    "marketplace.reset", "The history of {subject} was reset", Topic.MARKETPLACE
)
MARKETPLACE_DELETE = _of_marketplace(
    "marketplace.delete", "The marketplace {subject} was deleted", Topic.MARKETPLACE
)
MARKETPLACE_DEFAULTS = _of_marketplace(
    "marketplace.defaults", "The default plugins of {subject} changed"
)
MARKETPLACE_FREE_NAME = _of_marketplace("marketplace.free_name", "The name of {subject} was freed")

REVIEW_WAIT = _of_review("review.waiting", "{subject} waits for review")
REVIEW_APPROVE = _of_review("review.approved", "{subject} was approved", Topic.MARKETPLACE)
REVIEW_REJECT = _of_review("review.rejected", "{subject} was rejected", Topic.MARKETPLACE)
REVIEW_AGE = _of_review("review.aged", "{subject} is old enough to be served", Topic.MARKETPLACE)
REVIEW_PASS = _of_review("review.passed", "{subject} needed no review", Topic.MARKETPLACE)
