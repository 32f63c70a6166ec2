"""`ggui marketplace import`: publish each entry of a marketplace, and list them in one of ours."""

import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from itertools import chain
from pathlib import Path
from secrets import token_hex

from cli import output
from cli.account.signing import SigningFlags, choose_signer, intended_signer
from cli.errors import Failure
from cli.marketplaces.entries import update_entries
from cli.marketplaces.fetching import Fetcher
from cli.marketplaces.listings import Listed
from cli.marketplaces.provenance import Provenance
from cli.marketplaces.reporting import report_import
from cli.marketplaces.sources import Address, Source
from cli.marketplaces.syncing import Outcome, Syncer, is_prerelease
from cli.references import Reference
from cli.remote import lookup
from cli.remote.answers import Marketplace, shaped
from cli.remote.client import Client, Refused, Unreachable
from cli.remote.connection import Connection
from conformance.errors import Code
from conformance.jsontext import JsonObject
from conformance.marketplaces.dependencies import Dependency
from conformance.marketplaces.layout import BABYSITTER_MANIFEST, OPTIONS
from conformance.marketplaces.naming import marketplace_name_fault, slug_for
from conformance.system.git import GitError
from conformance.textfile import UnreadableFile

AT_ONCE = 4


@dataclass(frozen=True)
class ImportFlags:
    scope: str
    name: str | None
    private: bool
    policy: Path | None
    bump: bool
    prune: bool
    take_over: bool
    as_json: bool
    dry_run: bool = False
    only: Sequence[str] = ()
    exclude: Sequence[str] = ()
    allowed_secrets: frozenset[str] = frozenset()


def run_import(
    connection: Connection, address: Address, flags: ImportFlags, signing: SigningFlags
) -> None:
    if flags.policy:
        address.require_allowed_by(flags.policy)
    client = connection.open_to_publish(flags.scope)
    with tempfile.TemporaryDirectory(prefix="ggui-import-") as scratch:
        with output.progress("Reading the marketplace"):
            source = Source(address, Fetcher(Path(scratch)))
        chosen = _chosen(source, flags)
        marketplace = _open_marketplace(client, source, flags)
        visibility = marketplace.visibility
        if flags.dry_run:
            intended_signer(flags.scope, visibility, client, signing)
        signer = None if flags.dry_run else choose_signer(flags.scope, visibility, client, signing)
        provenance = None if flags.take_over else Provenance(client, marketplace)
        with ThreadPoolExecutor(AT_ONCE) as pool:
            needs = chain.from_iterable(pool.map(lambda each: source.dependencies(*each), chosen))
            ranges = [each for each in dict.fromkeys(needs) if each.version]
        ranged = {each.name for each in ranges} | _ranged_locally(source)
        syncer = Syncer(
            client,
            signer,
            flags.scope,
            visibility,
            flags.bump,
            provenance,
            ranged,
            flags.allowed_secrets,
            served={
                f"{each.artifact_id}@{each.version}"
                for each in marketplace.entries
                if each.version and not is_prerelease(each.version)
            },
        )
        outcomes = _sync_all(source, chosen, syncer)
        earlier = list(_earlier_versions(source, ranges, outcomes, syncer))
    listed = {f"{flags.scope}/{slug_for(each.name)}" for _, each in source.entries}
    with output.progress(f"{'Comparing with' if flags.dry_run else 'Updating'} {marketplace.name}"):
        options = _options(client, source.documents[0][1])
        outcomes = update_entries(
            client,
            marketplace,
            outcomes,
            prune=flags.prune,
            passed_over=listed,
            options=options,
            dry_run=flags.dry_run,
        )
        if not flags.dry_run:
            # This builds the repository. A GET would count as a fetch.
            client.send("HEAD", f"/m/{marketplace.name}/marketplace.json")
    report_import(marketplace, outcomes + earlier, as_json=flags.as_json, dry_run=flags.dry_run)


def _chosen(source: Source, flags: ImportFlags) -> list[tuple[str, Listed]]:
    def matches(listed: Listed, patterns: Sequence[str]) -> bool:
        return any(fnmatchcase(listed.name, pattern) for pattern in patterns)

    # A misspelt --exclude would publish what was to be kept back.
    for pattern in (*flags.only, *flags.exclude):
        if not any(matches(listed, [pattern]) for _, listed in source.entries):
            raise Failure(f"no entry of the source is named {pattern}")
    return [
        (base, listed)
        for base, listed in source.entries
        if matches(listed, flags.only or ["*"]) and not matches(listed, flags.exclude)
    ]


def _ranged_locally(source: Source) -> set[str]:
    """So that --only does not change how an entry is numbered."""
    local = (each for each in source.entries if isinstance(each[1].source, str))
    return {need.name for each in local for need in source.dependencies(*each) if need.version}


def _options(client: Client, document: JsonObject) -> JsonObject | None:
    """None for a registry from before it took any."""
    if "uploadBytes" not in (client.info or {}).get("limits", ()):
        return None
    return {key: document[key] for key in OPTIONS if document.get(key)}


def _earlier_versions(
    source: Source, ranges: list[Dependency], outcomes: list[Outcome], syncer: Syncer
) -> Iterator[Outcome]:
    """For a range that the source meets only by one of its tags."""
    current = {each.name: each.version for each in outcomes if each.version}
    entries = {listed.name: (base, listed) for base, listed in source.entries}
    for wanted in ranges:
        if wanted.name in current and not wanted.is_met_by(current[wanted.name]):
            reference = Reference(syncer.scope, slug_for(wanted.name))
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
    # The table names the entry already, and without that, like errors read alike.
    detail = " ".join(lines[1:] if lines[0].endswith("does not pass the gate:") else lines)
    return Outcome(name, "failed", f"{syncer.scope}/{slug_for(name)}", detail=detail)


def _open_marketplace(client: Client, source: Source, flags: ImportFlags) -> Marketplace:
    document = source.documents[0][1]
    if not (name := flags.name or (document.get("name") and slug_for(str(document["name"])))):
        raise Failure("the marketplace has no name; give it one with --name")
    if fault := marketplace_name_fault(name):
        raise Failure(f"the name {name} {fault}; give it another with --name")
    answer = client.send("GET", f"/v1/marketplaces/{name}")
    if answer.status == 404:
        flags = replace(flags, private=flags.private or lookup.is_private_only(client, flags.scope))
        metadata = document["metadata"] if isinstance(document.get("metadata"), dict) else document
        description = output.plain(metadata.get("description", document.get("description", "")))[
            :280
        ]
        wanted = {
            "name": name,
            "scope": flags.scope,
            "private": flags.private,
            "description": description,
        }
        _say_who_can_read(name, flags.scope, client, is_private=flags.private)
        if flags.dry_run:
            _require_publisher(client, flags.scope)
            visibility = "private" if flags.private else "public"
            return shaped(
                Marketplace,
                wanted | {"visibility": visibility, "url": f"{client.url}/m/{name}.git"},
            )
        return shaped(Marketplace, client.call("POST", "/v1/marketplaces", wanted))
    marketplace = shaped(Marketplace, client.accept(answer).body)
    if marketplace.scope != flags.scope or (flags.private and marketplace.visibility != "private"):
        owner = f"a {marketplace.visibility} marketplace of {marketplace.scope}"
        raise Failure(f"{name} is already {owner}; choose another name with --name")
    _say_who_can_read(name, flags.scope, client, is_private=marketplace.visibility == "private")
    if flags.dry_run:
        _require_publisher(client, flags.scope)
    return marketplace


def _say_who_can_read(name: str, scope: str, client: Client, *, is_private: bool) -> None:
    readers = f"only the members of {scope}" if is_private else f"anyone who can reach {client.url}"
    if not is_private and (client.info or {}).get("access") == "members":
        readers = f"anyone with an account at {client.url}"
    output.note(
        f"{name} is {'private' if is_private else 'public'}: {readers} can read what is imported."
    )


def _require_publisher(client: Client, scope: str) -> None:
    """The registry refuses the scope before it looks at the rest."""
    stand_in = {
        "kind": "blueprint",
        "scope": scope,
        "name": f"dry-run-{token_hex(4)}",
        "version": "0.0.0",
    }
    manifest = stand_in | {"visibility": "private", "source": "export default () => null"}
    client.call("POST", "/conformance/check", {"manifest": manifest, "asPublish": True})


def _sync_all(source: Source, entries: list[tuple[str, Listed]], syncer: Syncer) -> list[Outcome]:
    first_with_slug = {slug_for(listed.name): listed for _, listed in reversed(entries)}

    def sync(base: str, listed: Listed) -> Outcome:
        try:
            if (first := first_with_slug[slug_for(listed.name)]) is not listed:
                raise _name_clash(listed, first)
            return syncer.sync(source.package(base, listed))
        except (Failure, UnreadableFile, GitError, OSError) as error:
            return _failed(listed.name, syncer, error)

    pool = ThreadPoolExecutor(AT_ONCE)
    try:
        futures = [pool.submit(sync, *entry) for entry in entries]
        return [future.result() for future in output.counted(futures, "Importing")]
    finally:
        pool.shutdown(cancel_futures=True)


def _name_clash(listed: Listed, first: Listed) -> Failure:
    advice = "rename one"
    if listed.kind != first.kind:
        advice += (
            f", or import {BABYSITTER_MANIFEST} alone (--path) with another --scope and --name"
        )
    return Failure(
        f"this {listed.kind}'s name in the registry would be the same as that of the "
        f"{first.kind} {first.name}; {advice}"
    )


def _stops_everything(error: Exception) -> bool:
    about_us = (Code.UNAUTHORIZED, Code.SCOPE_FORBIDDEN, Code.IDENTITY_MISMATCH)
    return isinstance(error, Unreachable) or (isinstance(error, Refused) and error.code in about_us)
