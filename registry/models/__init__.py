from registry.models.artifact import Artifact, Version, VersionFile, Visibility
from registry.models.blob import Blob
from registry.models.deprecation import Deprecation
from registry.models.downloads import DailyDownloads
from registry.models.fetches import DailyFetches
from registry.models.grant import Grant
from registry.models.heartbeat import Heartbeat
from registry.models.inspection import Recurrence, StoredInspection
from registry.models.journal import JournalEntry
from registry.models.machine import Installation, Machine
from registry.models.marketplace import Marketplace, MarketplaceEntry, Revision
from registry.models.mirror import Mirror, MirrorProblem
from registry.models.report import Report
from registry.models.review import Review
from registry.models.scan import Scan
from registry.models.search import Audience, Meaning, SearchEntry, SearchTerm, SkillText
from registry.models.submission import Status, Submission
from registry.models.trial import Trial
from registry.models.trust_root import TrustRoot
from registry.models.webhook import Webhook, WebhookDelivery
from registry.models.withdrawal import Withdrawal, WithdrawalKind

__all__ = [
    "Artifact",
    "Audience",
    "Blob",
    "DailyDownloads",
    "DailyFetches",
    "Deprecation",
    "Grant",
    "Heartbeat",
    "Installation",
    "JournalEntry",
    "Machine",
    "Marketplace",
    "MarketplaceEntry",
    "Meaning",
    "Mirror",
    "MirrorProblem",
    "Recurrence",
    "Report",
    "Review",
    "Revision",
    "Scan",
    "SearchEntry",
    "SearchTerm",
    "SkillText",
    "Status",
    "StoredInspection",
    "Submission",
    "Trial",
    "TrustRoot",
    "Version",
    "VersionFile",
    "Visibility",
    "Webhook",
    "WebhookDelivery",
    "Withdrawal",
    "WithdrawalKind",
]
