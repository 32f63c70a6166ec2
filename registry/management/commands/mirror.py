import os
from argparse import ArgumentParser
from typing import Any

from django.core.management.base import CommandError
from django.db import transaction

from accounts.permissions import is_closed
from conformance.errors import Refusal
from conformance.names import scope_named
from conformance.system.printing import printable
from registry.management.base import QuickCommand
from registry.mirrors.following import follow, unfollow
from registry.mirrors.standing import Trouble, counted_mirrors, trouble_of
from registry.mirrors.syncing import sync
from registry.models import Mirror


class Command(QuickCommand):
    help = "Follow another registry. Example: ggui-registry mirror add URL --scope @acme"

    def add_arguments(self, parser: ArgumentParser) -> None:
        verbs = parser.add_subparsers(dest="verb", required=True)
        add = verbs.add_parser("add", help="follow scopes; GGUI_MIRROR_TOKEN opens private ones")
        add.add_argument("url")
        add.add_argument("--scope", action="append", required=True, help="repeatable")
        add.add_argument(
            "--allow-origin", action="append", default=[], help="where else files may be"
        )
        add.add_argument(
            "--keep-members", action="store_true", help="even if a scope has members here"
        )
        verbs.add_parser("list", help="show each mirror's state")
        for verb, text in (("sync", "check everything now"), ("remove", "stop; the copies stay")):
            chosen = verbs.add_parser(verb, help=text)
            chosen.add_argument("names", nargs="*", metavar="@SCOPE|URL")
            chosen.add_argument("--scope", action="append", default=[], help="the same")

    def handle(self, *, verb: str, **options: Any) -> None:
        names = [*options.get("names", ()), *options.get("scope", ())]
        if verb == "add":
            self._add(options["url"], names, options["allow_origin"], options["keep_members"])
        elif verb == "remove":
            self._remove(names)
        else:
            self._report(_chosen(names), sync_first=verb == "sync")

    def _add(self, url: str, scopes: list[str], origins: list[str], keep_members: bool) -> None:
        token = os.environ.get("GGUI_MIRROR_TOKEN", "").strip()
        try:
            with transaction.atomic():
                mirrors = [
                    follow(url, scope, token, origins, keep_members=keep_members)
                    for scope in scopes
                ]
        except Refusal as refusal:
            raise CommandError(refusal) from None
        self.stdout.writelines(f"Following {mirror}.\n" for mirror in mirrors)
        if token and not is_closed():
            self.stderr.write(
                "What is public there is open to all here, even if it is for members there."
            )

    def _remove(self, names: list[str]) -> None:
        if not names:
            raise CommandError("name the scope or the URL to stop following")
        for mirror in _chosen(names):
            unfollow(mirror)
            self.stdout.write(f"No longer following {mirror}. Its copies stay.")

    def _report(self, mirrors: list[Mirror], *, sync_first: bool) -> None:
        troubled = 0
        for mirror in mirrors:
            copied = f"copied {sync(mirror, fully=True).copied}, " if sync_first else ""
            counted = counted_mirrors().get(pk=mirror.pk)
            trouble = trouble_of(counted)
            self.stdout.write(f"{mirror}: {copied}{_state_of(counted, trouble)}")
            details = [str(problem) for problem in mirror.problems.order_by("label")]
            if counted.last_error or details:
                troubled += 1
            if trouble and trouble.word != "incomplete":
                details.insert(0, trouble.explanation)
            self.stdout.writelines(f"  {printable(detail)}\n" for detail in details)
        if sync_first and troubled:
            raise CommandError(f"{troubled} of {len(mirrors)} had problems; see above")


def _state_of(counted: Any, trouble: Trouble | None) -> str:
    copies = "1 copy" if counted.copies == 1 else f"{counted.copies} copies"
    when = f"{counted.synced_at:%Y-%m-%d %H:%M:%S}" if counted.synced_at else "never"
    if trouble:
        return f"{trouble.word.upper()}; {copies}; last read {when}"
    return f"synced {when}; {copies}" if counted.synced_at else f"never synced; {copies}"


def _chosen(names: list[str]) -> list[Mirror]:
    mirrors = list(Mirror.objects.select_related("scope").order_by("scope__name"))
    if not names:
        return mirrors
    chosen = []
    for name in names:
        matching = [mirror for mirror in mirrors if _is_named(mirror, name)]
        if not matching:
            raise CommandError(f"{name} is not mirrored; `ggui-registry mirror list` shows what is")
        chosen += matching
    return list(dict.fromkeys(chosen))


def _is_named(mirror: Mirror, scope_or_url: str) -> bool:
    scope = mirror.scope
    return scope.name == scope_named(scope_or_url) or scope.upstream == scope_or_url.rstrip("/")
