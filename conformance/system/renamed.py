"""The names that a release offered, and that now live under another name or in another module.

For each module, its old names:

    "told": "package.module:mark_notified"        a function, class or constant
    "Scene.is_behind": "is_stale"                 a member, under its new name
    "Scene.find": "package.retired:find_scene"    a method that is now a function

A name that nothing here uses any more goes to its package's `retired` module.
"""

_OF_ACCOUNTS: dict[str, dict[str, str]] = {
    "accounts.database.changes": {"announce": "accounts.retired:announce"},
    "accounts.signin": {
        "INVITATION_KEY": "accounts.invitations:INVITATION_KEY",
        "SingleSignOnAdapter": "accounts.sso.adapter:SingleSignOnAdapter",
    },
    "accounts.tokens": {"caller_now": "accounts.authorising:caller_now"},
}

_OF_CLI: dict[str, dict[str, str]] = {
    "cli.main": {name: f"cli.program:{name}" for name in ("ggui", "verb", "command")},
    "cli.marketplaces.packaging": {"as_semver": "conformance.manifests.assembling:as_semver"},
    "cli.installing.installs": {"install": "cli.retired:install"},
    "cli.remote.answers": {"Finding": "cli.remote.answers:ReportedFinding"},
    "cli.installing.auditing": {"Finding": "cli.installing.auditing:AuditResult"},
    "cli.building.embedding": {"short_digest": "cli.building.styles:short_digest"},
}

_OF_CONFORMANCE: dict[str, dict[str, str]] = {
    "conformance.marketplaces.normalising": {"normalise": "conformance.retired:normalise"},
    "conformance.marketplaces.plugins": {
        name: f"conformance.retired:{name}"
        for name in ("MOST_LISTED", "declarations_of", "prompt_paths", "summarise")
    },
    "conformance.marketplaces.findings": {
        "Finding": "conformance.marketplaces.findings:MarketplaceFault"
    },
}

_OF_REGISTRY: dict[str, dict[str, str]] = {
    "registry.server.download_counter": {
        "DownloadCounter.keep_flushing": "registry.retired:keep_flushing"
    },
    "registry.publishing.tasks": {"ring": "registry.publishing.tasks:enqueue"},
    "registry.publishing.intake": {"rehearse": "registry.publishing.intake:require_publishable"},
    "registry.catalog.comparing": {
        "MOST_FILES": "registry.catalog.changed_files:MOST_FILES",
        "MOST_LINES": "registry.catalog.changed_files:MOST_LINES",
        "LONG_LINE": "registry.retired:LONG_LINE",
        "MOST_ITEMS": "registry.retired:MOST_ITEMS",
        "FileDiff": "registry.retired:FileDiff",
        "changed_files": "registry.retired:changed_files",
        "concerns": "registry.retired:concerns",
        "file_diffs": "registry.retired:file_diffs",
    },
    "registry.dashboard.scopes": {"SECTIONS": "registry.retired:SECTIONS"},
    "registry.catalog.marketplaces": {"with_sizes": "registry.retired:with_sizes"},
    "registry.marketplaces.reviews": {
        "claim_untold": "registry.marketplaces.reviews:claim_unnotified",
        "told": "registry.marketplaces.reviews:mark_notified",
    },
    "registry.marketplaces.revisions": {
        "rehearse": "registry.marketplaces.revisions:prepare_records"
    },
    "registry.server.read_cache": {
        "ReadCache.catch_up": "registry.retired:catch_up",
        "ReadCache.find": "registry.retired:find_in_cache",
        "JOURNAL_SECONDS": "registry.server.following:JOURNAL_SECONDS",
    },
    "registry.server.bridge": {
        "DEFAULT_BODY_LIMIT": "registry.retired:DEFAULT_BODY_LIMIT",
        "BODY_LIMITS": "registry.retired:BODY_LIMITS",
    },
    "registry.api.marks": {
        "of_public_version": "registry.retired:of_public_version",
        "outliving_publishes": "registry.retired:outliving_publishes",
    },
    "registry.marketplaces.finding": {
        "is_private_marketplace": "registry.retired:is_private_marketplace",
        "entries_of": "registry.marketplaces.entries:entries_of",
    },
    "registry.models.journal": {
        "PUBLISH": "registry.retired:PUBLISH",
        "position_after": "registry.retired:position_after",
    },
    "registry.models.marketplace": {
        "Marketplace.is_behind": "is_stale",
        "DELETED": "registry.retired:DELETED",
    },
}

RENAMED = _OF_ACCOUNTS | _OF_CLI | _OF_CONFORMANCE | _OF_REGISTRY
