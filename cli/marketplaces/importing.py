"""`ggui marketplace import`: publish each entry of a marketplace, and list them in one of ours."""

import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from cli import output
from cli.account.signing import SigningFlags, choose_signer
from cli.errors import Failure
from cli.marketplaces.entries import update_entries
from cli.marketplaces.fetching import Fetcher
from cli.marketplaces.listings import Listed
from cli.marketplaces.provenance import Provenance
from cli.marketplaces.sources import Address, Source
from cli.marketplaces.syncing import Outcome, Syncer
from cli.remote.answers import Marketplace, shaped
from cli.remote.client import Client, Refused, Unreachable
from cli.remote.connection import Connection
from conformance.errors import Code
from conformance.marketplaces.layout import BABYSITTER_MANIFEST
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


def run_import(
    connection: Connection, address: Address, flags: ImportFlags, signing: SigningFlags
) -> None:
    if flags.policy:
        address.require_allowed_by(flags.policy)
    client = connection.open_to_publish(flags.scope)
    with tempfile.TemporaryDirectory(prefix="ggui-import-") as scratch:
        with output.progress("Reading the marketplace"):
            source = Source(address, Fetcher(Path(scratch)))
        marketplace = _open_marketplace(client, source, flags)
        signer = choose_signer(flags.scope, marketplace.visibility, client, signing)
        provenance = None if flags.take_over else Provenance(client, marketplace)
        syncer = Syncer(client, signer, flags.scope, marketplace.visibility, flags.bump, provenance)
        outcomes = _sync_all(source, syncer)
    with output.progress(f"Updating {marketplace.name}"):
        outcomes = update_entries(client, marketplace, outcomes, prune=flags.prune)
        client.send("GET", f"/m/{marketplace.name}/marketplace.json")  # builds the repository now
    _report(marketplace, outcomes, as_json=flags.as_json)


def _open_marketplace(client: Client, source: Source, flags: ImportFlags) -> Marketplace:
    document = source.documents[0][1]
    if not (name := flags.name or (document.get("name") and slug_for(str(document["name"])))):
        raise Failure("the marketplace has no name; give it one with --name")
    if fault := marketplace_name_fault(name):
        raise Failure(f"the name {name} {fault}; give it another with --name")
    answer = client.send("GET", f"/v1/marketplaces/{name}")
    if answer.status == 404:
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
        answer = client.send("POST", "/v1/marketplaces", wanted)
    marketplace = shaped(Marketplace, client.accept(answer).body)
    if marketplace.scope != flags.scope or (flags.private and marketplace.visibility != "private"):
        owner = f"a {marketplace.visibility} marketplace of {marketplace.scope}"
        raise Failure(f"{name} is already {owner}; choose another name with --name")
    return marketplace


def _sync_all(source: Source, syncer: Syncer) -> list[Outcome]:
    entries = source.entries
    first_with_slug = {slug_for(listed.name): listed for _, listed in reversed(entries)}

    def sync(base: str, listed: Listed) -> Outcome:
        try:
            if (first := first_with_slug[slug_for(listed.name)]) is not listed:
                raise _name_clash(listed, first)
            return syncer.sync(source.package(base, listed))
        except (Failure, UnreadableFile, GitError, OSError) as error:
            if _stops_everything(error):
                raise
            detail = " ".join([str(error), *getattr(error, "details", ())])
            return Outcome(
                listed.name, "failed", f"{syncer.scope}/{slug_for(listed.name)}", detail=detail
            )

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


def _report(marketplace: Marketplace, outcomes: list[Outcome], *, as_json: bool) -> None:
    fields = ("name", "status", "artifactId", "version", "detail")
    as_objects = {
        "url": marketplace.url,
        "entries": [dict(zip(fields, each, strict=False)) for each in outcomes],
    }
    rows = [(each.name, each.version, each.status, each.detail) for each in outcomes]
    output.say_listing(
        as_objects if as_json else None, rows, ("ENTRY", "VERSION", "OUTCOME", "DETAIL"), "entries"
    )
    counts = Counter(outcome.status for outcome in outcomes)
    output.note(
        f"{', '.join(f'{n} {status}' for status, n in counts.items())}. It is at {marketplace.url}"
    )
    if counts["failed"]:
        raise Failure(f"{counts['failed']} of {len(outcomes)} entries failed")
