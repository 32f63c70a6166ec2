from registry.models.artifact import Artifact, Version, VersionFile, Visibility
from registry.models.blob import Blob
from registry.models.journal import JournalEntry
from registry.models.search import Audience, SearchEntry, SearchTerm
from registry.models.submission import Status, Submission
from registry.models.withdrawal import Withdrawal, WithdrawalKind

__all__ = [
    "Artifact",
    "Audience",
    "Blob",
    "JournalEntry",
    "SearchEntry",
    "SearchTerm",
    "Status",
    "Submission",
    "Version",
    "VersionFile",
    "Visibility",
    "Withdrawal",
    "WithdrawalKind",
]
