"""`ggui marketplace import`: publish each entry of a marketplace, and list them in one of ours."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from pathlib import Path

from cli import output
from cli.account.signing import SigningFlags, choose_signer, intended_signer
from cli.errors import Failure
from cli.marketplaces.destination import existing_marketplace, open_marketplace
from cli.marketplaces.entries import update_entries
from cli.marketplaces.fetching import Fetcher
from cli.marketplaces.import_flags import ImportFlags as ImportFlags
from cli.marketplaces.listings import Listed
from cli.marketplaces.provenance import Provenance
from cli.marketplaces.reporting import report_import, report_stopped_import
from cli.marketplaces.sources import Address, Source
from cli.marketplaces.syncing import Outcome, Syncer, is_prerelease
from cli.references import Reference
from cli.remote import lookup
from cli.remote.answers import Marketplace, MarketplaceEntry
from cli.remote.client import Client, Refused, Unreachable
from cli.remote.connection import Connection
from conformance.errors import Code
from conformance.jsontext import JsonObject
from conformance.marketplaces.dependencies import Dependency
from conformance.marketplaces.layout import BABYSITTER_MANIFEST, OPTIONS, REMOVE_DELETED
from conformance.marketplaces.naming import artifact_name_for, slug_for
from conformance.system.git import GitError
from conformance.textfile import UnreadableFile

AT_ONCE = 4


def run_import(
    connection: Connection, address: Address, flags: ImportFlags, signing: SigningFlags
) -> None:
    if flags.policy:
        address.require_allowed_by(flags.policy)
    client = connection.open_to_publish(flags.scope)
    with tempfile.TemporaryDirectory(prefix="ggui-import-") as scratch:
        with output.progress("Reading the marketplace"):
            source = Source(address, Fetcher(Path(scratch)))
        existing = existing_marketplace(client, _main_document(source), flags)
        chosen = _chosen(source, existing, flags)
        marketplace = open_marketplace(client, _main_document(source), existing, flags)
        if _main_document(source).get(REMOVE_DELETED) and not marketplace.remove_deleted:
            turn_on = f"ggui marketplace set {marketplace.name} --remove-deleted"
            output.note(f"The source has {REMOVE_DELETED}, which only `{turn_on}` turns on.")
        visibility = marketplace.visibility
        if flags.dry_run:
            # This is called only for its errors, which a real import would meet too.
            intended_signer(flags.scope, visibility, client, signing)
            signer = None
        else:
            signer = choose_signer(flags.scope, visibility, client, signing)
        provenance = None if flags.take_over else Provenance(client, marketplace)
        ranges = _dependency_ranges(source, chosen)
        syncer = Syncer(
            client=client,
            signer=signer,
            scope=flags.scope,
            visibility=visibility,
            bump=flags.bump,
            provenance=provenance,
            ranged={dependency.name for dependency in ranges} | _ranged_locally(source),
            allowed_secrets=flags.allowed_secrets,
            served=_stable_versions(marketplace),
        )
        outcomes: list[Outcome] = []
        with _reporting_a_stop(marketplace, outcomes, flags):
            _sync_all(source, chosen, syncer, outcomes)
            earlier = list(_earlier_versions(source, ranges, outcomes, syncer))
    action = "Comparing with" if flags.dry_run else "Updating"
    with (
        _reporting_a_stop(marketplace, outcomes, flags),
        output.progress(f"{action} {marketplace.name}"),
    ):
        records_sources = "entrySources" in (client.info or {}).get("features", ())
        outcomes = update_entries(
            client,
            marketplace,
            outcomes,
            prune=flags.prune,
            passed_over=_passed_over(source, marketplace, flags),
            options=_options(client, _main_document(source)),
            dry_run=flags.dry_run,
            source=source.identity if records_sources else "",
        )
        if not flags.dry_run:
            # This builds the repository, which goes on if it takes too long to wait for.
            with suppress(Unreachable):
                client.send("HEAD", f"/m/{marketplace.name}/marketplace.json")  # a GET is counted
    report_import(marketplace, outcomes + earlier, as_json=flags.as_json, dry_run=flags.dry_run)


@contextmanager
def _reporting_a_stop(
    marketplace: Marketplace, outcomes: list[Outcome], flags: ImportFlags
) -> Iterator[None]:
    try:
        yield
    except (Failure, KeyboardInterrupt):
        if outcomes:
            report_stopped_import(marketplace, outcomes, as_json=flags.as_json)
        raise


def _is_chosen(name: str, flags: ImportFlags) -> bool:
    if any(fnmatchcase(name, pattern) for pattern in flags.exclude):
        return False
    return any(fnmatchcase(name, pattern) for pattern in flags.only or ["*"])


def _entry_name(entry: MarketplaceEntry) -> str:
    return entry.name or entry.artifact_id.partition("/")[2]


def _chosen(
    source: Source, marketplace: Marketplace | None, flags: ImportFlags
) -> list[tuple[str, Listed]]:
    names = [listed.name for _, listed in source.entries]
    if marketplace:  # a pattern may also be about what is to be pruned
        names += map(_entry_name, marketplace.entries)
    # A misspelt --exclude would publish what was to be kept back.
    for pattern in (*flags.only, *flags.exclude):
        if not any(fnmatchcase(name, pattern) for name in names):
            raise Failure(f"no entry of the source is named {pattern}")
    return [(base, listed) for base, listed in source.entries if _is_chosen(listed.name, flags)]


def _passed_over(source: Source, marketplace: Marketplace, flags: ImportFlags) -> set[str]:
    """What the source still lists, by today's name or an earlier one, and what was not chosen."""
    artifact_ids = set()
    for _, listed in source.entries:
        artifact_ids.add(f"{flags.scope}/{artifact_name_for(listed.name)}")
        artifact_ids.add(f"{flags.scope}/{slug_for(listed.name)}")
    for entry in marketplace.entries:
        if not _is_chosen(_entry_name(entry), flags):
            artifact_ids.add(entry.artifact_id)
    return artifact_ids


def _main_document(source: Source) -> JsonObject:
    _, document = source.documents[0]
    return document


def _stable_versions(marketplace: Marketplace) -> set[str]:
    return {
        f"{entry.artifact_id}@{entry.version}"
        for entry in marketplace.entries
        if entry.version and not is_prerelease(entry.version)
    }


def _dependency_ranges(source: Source, entries: list[tuple[str, Listed]]) -> list[Dependency]:
    """The entries' dependencies that name a range of versions, each once."""
    dependencies = []
    with ThreadPoolExecutor(AT_ONCE) as pool:
        for of_one_entry in pool.map(lambda entry: source.dependencies(*entry), entries):
            dependencies += of_one_entry
    return [dependency for dependency in dict.fromkeys(dependencies) if dependency.version]


def _ranged_locally(source: Source) -> set[str]:
    """The names that entries with a relative source depend on by a range.

    Entries that were not chosen count too, so that --only does not change how one is numbered.
    """
    names = set()
    for base, listed in source.entries:
        if isinstance(listed.source, str):
            dependencies = source.dependencies(base, listed)
            names |= {dependency.name for dependency in dependencies if dependency.version}
    return names


def _options(client: Client, document: JsonObject) -> JsonObject | None:
    """None for a registry that is too old to take options, and so reports no `uploadBytes`."""
    if "uploadBytes" not in (client.info or {}).get("limits", ()):
        return None
    return {key: document[key] for key in OPTIONS if document.get(key)}


def _earlier_versions(
    source: Source, ranges: list[Dependency], outcomes: list[Outcome], syncer: Syncer
) -> Iterator[Outcome]:
    """Import a tagged version for each range that no current or published version meets."""
    current = {outcome.name: outcome.version for outcome in outcomes if outcome.version}
    artifact_names = {outcome.name: outcome.artifact_id.partition("/")[2] for outcome in outcomes}
    entries = {listed.name: (base, listed) for base, listed in source.entries}
    for wanted in ranges:
        if wanted.name not in current or wanted.is_met_by(current[wanted.name]):
            continue
        reference = Reference(syncer.scope, artifact_names[wanted.name])
        rows = lookup.versions_if_any(syncer.client, reference, "plugin")
        if any(wanted.is_met_by(row.version) for row in rows):
            continue
        try:
            if package := source.tagged(*entries[wanted.name], wanted):
                yield syncer.sync(package).noting(f"from its tag, to meet {wanted.version}")
        except (Failure, UnreadableFile, GitError) as error:
            yield _failed(wanted.name, syncer, error)


def _failed(name: str, syncer: Syncer, error: Exception) -> Outcome:
    if _stops_everything(error):
        raise error
    lines = [str(error), *getattr(error, "details", ())]
    if lines[0].endswith("does not pass the gate:"):
        # The table already names the entry. Without its name, similar errors can be grouped.
        lines = lines[1:]
    detail = " ".join(lines)
    return Outcome(name, "failed", f"{syncer.scope}/{artifact_name_for(name)}", detail=detail)


def _sync_all(
    source: Source, entries: list[tuple[str, Listed]], syncer: Syncer, outcomes: list[Outcome]
) -> None:
    """Adds to `outcomes`, which so has what was done even if it stops."""
    first_with_slug = {artifact_name_for(listed.name): listed for _, listed in reversed(entries)}

    def sync(base: str, listed: Listed) -> Outcome:
        try:
            first = first_with_slug[artifact_name_for(listed.name)]
            if first is not listed:
                raise _name_clash(listed, first)
            return syncer.sync(source.package(base, listed))
        except (Failure, UnreadableFile, GitError, OSError) as error:
            return _failed(listed.name, syncer, error)

    pool = ThreadPoolExecutor(AT_ONCE)
    futures = [pool.submit(sync, *entry) for entry in entries]
    try:
        for future in output.counted(futures, "Importing"):
            future.result()
    finally:
        pool.shutdown(cancel_futures=True)
        for future in futures:
            if not future.cancelled() and not future.exception():
                outcomes.append(future.result())


def _name_clash(listed: Listed, first: Listed) -> Failure:
    advice = "rename one"
    if listed.kind == "skill":
        advice = f"{listed.source} and {first.source} differ, so rename one, or choose with --path"
    if listed.kind != first.kind:
        advice += (
            f", or import {BABYSITTER_MANIFEST} alone (--path) with another --scope and --name"
        )
    return Failure(
        f"this {listed.kind}'s name in the registry would be the same as that of the "
        f"{first.kind} {first.name}; {advice}"
    )


def _stops_everything(error: Exception) -> bool:
    """These errors concern the registry or the user, so every other entry would fail too."""
    if isinstance(error, Refused):
        return error.code in (Code.UNAUTHORIZED, Code.SCOPE_FORBIDDEN, Code.IDENTITY_MISMATCH)
    return isinstance(error, Unreachable)
