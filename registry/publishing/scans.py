"""Runs each of GGUI_SCANNERS on each version: new ones first, then back through the old."""

import json
import os
import signal
import subprocess
import tempfile
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from conformance.digests import sha256_hex
from conformance.system.printing import printable
from registry.backends.leases import is_due
from registry.models import Scan, Version
from registry.models.blob import StorageFault
from registry.versions.contents import contents_of, read_each

_LONGEST_OUTPUT = 20_000


def scanners() -> dict[str, list[str]]:
    """By the names of their programs. Their arguments may hold a credential, so none is shown."""
    named: dict[str, list[str]] = {}
    for command in settings.GGUI_SCANNERS:
        name = Path(command[0]).name[:90]
        if name in named:
            name = f"{name} {len(named) + 1}"
        named[name] = command
    return named


def _digest_of(command: list[str]) -> str:
    """A scanner is its whole command. With another flag or another path, it is another scanner."""
    return sha256_hex(json.dumps(command).encode())


def scans_for(version: Version) -> list[Scan]:
    """One for each of today's scanners, under its name. One that has not begun is not saved."""
    commands = scanners()
    stored = {scan.command_digest: scan for scan in version.scans.all()} if commands else {}
    scans = []
    for name, command in commands.items():
        scan = stored.get(_digest_of(command)) or Scan(command_digest=_digest_of(command))
        scan.scanner = name
        scans.append(scan)
    return scans


def former_findings(version: Version) -> list[Scan]:
    """Of scanners that are no longer run. That one of them found nothing is not worth showing."""
    digests = [_digest_of(command) for command in settings.GGUI_SCANNERS]
    findings = version.scans.filter(outcome=Scan.Outcome.FINDINGS)
    return list(findings.exclude(command_digest__in=digests).order_by("pk"))


def scan_next() -> bool:
    """Whether there was anything to do."""
    claimed = []
    for name, command in scanners().items():
        if scan := _claim(name, _digest_of(command)):
            claimed.append((scan, command))
    for scan, command in claimed:
        outcome, output = _run(command, scan.version)
        Scan.objects.filter(pk=scan.pk).update(outcome=outcome, output=output, due_at=None)
    return bool(claimed)


def _claim(name: str, digest: str) -> Scan | None:
    scans = Scan.objects.filter(command_digest=digest)
    lease = timedelta(seconds=settings.GGUI_SCANNER_SECONDS * len(scanners()) + 60)
    lease_end = timezone.now() + lease
    overdue = scans.filter(is_due(lease))
    if abandoned := overdue.first():
        is_claimed = overdue.filter(pk=abandoned.pk).update(due_at=lease_end)
        return abandoned if is_claimed else None
    version_id = _next_unscanned(scans)
    if version_id is None:
        return None
    scan, is_new = scans.get_or_create(
        command_digest=digest,
        version_id=version_id,
        defaults={"scanner": name, "due_at": lease_end},
    )
    return scan if is_new else None


def _next_unscanned(scans: QuerySet[Scan]) -> int | None:
    """The scanned versions are one unbroken range of ids, so only its ends need looking at."""
    scanned_ids = scans.order_by("version").values_list("version", flat=True)
    all_ids = Version.objects.order_by("pk").values_list("pk", flat=True)
    newest_scanned = scanned_ids.last()
    if not newest_scanned:
        return all_ids.last()
    if newer := all_ids.filter(pk__gt=newest_scanned).first():
        return newer
    return all_ids.filter(pk__lt=scanned_ids[0]).last()


def _run(command: list[str], version: Version) -> tuple[str, str]:
    with tempfile.TemporaryDirectory(prefix="ggui-scan-") as scratch:
        folder, out, err = (Path(scratch, name) for name in ("files", "out", "err"))
        try:
            _write_files(version, folder)
            status = _call(command, folder, out, err)
        except subprocess.TimeoutExpired:
            return Scan.Outcome.FAILED, f"It was stopped after {settings.GGUI_SCANNER_SECONDS} s."
        except (OSError, StorageFault) as error:
            return Scan.Outcome.FAILED, f"It could not be run: {type(error).__name__}."
        if findings := _shown(out, folder):
            return Scan.Outcome.FINDINGS, findings
        if status:
            return Scan.Outcome.FAILED, f"It exited with {status}.\n{_shown(err, folder)}".strip()
        return Scan.Outcome.CLEAN, ""


def _write_files(version: Version, folder: Path) -> None:
    folder.mkdir()
    for name, content in read_each(contents_of(version, even_in_quarantine=True)):
        if name.startswith("/"):  # the manifest of a folder: see `contents_of`
            name = ".ggui-" + name.removeprefix("/")
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def _call(command: list[str], folder: Path, out: Path, err: Path) -> int:
    """It reads a stranger's files, so it gets none of the registry's settings."""
    words = command if any("{}" in word for word in command) else [*command, "{}"]
    environment = {
        name: os.environ[name] for name in ("PATH", "HOME", "LANG") if name in os.environ
    }
    with out.open("wb") as stdout, err.open("wb") as stderr:
        process = subprocess.Popen(
            [word.replace("{}", str(folder)) for word in words],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            start_new_session=True,
        )
    try:
        return process.wait(settings.GGUI_SCANNER_SECONDS)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def _shown(output: Path, folder: Path) -> str:
    with output.open(errors="replace") as file:
        text = file.read(_LONGEST_OUTPUT)
        if file.read(1):
            text += "\n…"
    lines = text.replace(f"{folder}/", "").strip().expandtabs().split("\n")
    return "\n".join(map(printable, lines))
