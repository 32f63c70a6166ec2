"""Why a version needs an owner's eyes, beside the one that a marketplace serves."""

from collections import Counter
from collections.abc import Iterator
from enum import IntEnum, auto
from typing import NamedTuple

from conformance.system.printing import printable
from registry.marketplaces.revisions import recurrences_in
from registry.models import Marketplace, Review, Scan, Version
from registry.publishing.scans import scans_for
from registry.versions.contents import allowed_secrets_of
from registry.versions.differences import Difference

_MOST_NAMED = 5


class Risk(IntEnum):
    """From the least."""

    UNFINISHED = auto()  # a worker has yet to read or scan it
    NEW_ENTRY = auto()
    CODE = auto()
    PROSE_WITH_POWERS = auto()
    CODE_WITH_POWERS = auto()
    SCANNER = auto()
    REJECTION = auto()
    ORIGIN = auto()
    FLAG = auto()
    POWER = auto()
    RECURRENCE = auto()


class Reason(NamedTuple):
    risk: Risk
    text: str


def reasons_to_review(
    marketplace: Marketplace, served: Version | None, version: Version
) -> list[Reason]:
    """The gravest first. With none, `--hold risky` serves it by itself."""
    difference = Difference.between(served, version)
    reasons = [
        *_of_its_history(marketplace, served, version),
        *_of_its_content(difference),
        *_of_its_scans(served, version),
    ]
    return sorted(reasons, key=lambda reason: reason.risk, reverse=True)


def _listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    shown = printable(", ".join(names[:_MOST_NAMED]))
    return f"{shown} and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else shown


def _of_its_history(
    marketplace: Marketplace, served: Version | None, version: Version
) -> Iterator[Reason]:
    recurrences = recurrences_in(marketplace).filter(version=version).order_by("original")
    if originals := list(recurrences.values_list("original__number", flat=True)):
        text = (
            f"it has the files that {_listed(originals)} brought, which was quarantined or rejected"
        )
        yield Reason(Risk.RECURRENCE, text)
    if served is None:
        yield Reason(Risk.NEW_ENTRY, "it is a new entry")
        return
    if not version.signer.follows(served.signer):
        yield Reason(Risk.ORIGIN, "it has another signer")
    if (version.publisher, version.published_by_id) != (served.publisher, served.published_by_id):
        yield Reason(Risk.ORIGIN, f"it has another publisher, {version.publisher}")
    rejections = marketplace.reviews.filter(
        version__artifact=version.artifact_id,
        version__gt=served.pk,
        verdict=Review.Verdict.REJECTED,
    )
    if rejected := list(rejections.order_by("version").values_list("version__number", flat=True)):
        yield Reason(Risk.REJECTION, f"{_listed(rejected)} was rejected since the served version")


def _of_its_content(difference: Difference) -> Iterator[Reason]:
    old, new = difference.old, difference.new
    if new.inspection is None or (old and old.inspection is None):
        yield Reason(Risk.UNFINISHED, "its powers, or the served version's, are not known yet")
        return
    if kinds := [power.kind for power in difference.new_powers]:
        yield Reason(Risk.POWER, f"it adds or changes powers: {_listed(kinds)}")
    if rules := [flag.rule for flag in difference.new_flags]:
        yield Reason(Risk.FLAG, f"it raises new flags: {_listed(rules)}")
    if allowed_secrets_of(new.version):
        yield Reason(Risk.FLAG, "its publisher overrode the check for secrets")
    if old is None:
        return
    if difference.lost_powers and not difference.new_powers:
        kinds = [power.kind for power in difference.lost_powers]
        yield Reason(Risk.CODE, f"it drops powers, which may have been guards: {_listed(kinds)}")
    if code := difference.changed_code:
        risk = Risk.CODE_WITH_POWERS if difference.powers else Risk.CODE
        yield Reason(risk, f"it changes code or configuration: {_listed(code)}")
    if prose := difference.changed_prose_with_powers:
        text = f"it changes text that a power stands in or names: {_listed(prose)}"
        yield Reason(Risk.PROSE_WITH_POWERS, text)


def _of_its_scans(served: Version | None, version: Version) -> Iterator[Reason]:
    earlier = {scan.command_digest: scan for scan in scans_for(served)} if served else {}
    for scan in scans_for(version):
        before = earlier.get(scan.command_digest)
        has_findings = scan.outcome == Scan.Outcome.FINDINGS
        if not scan.outcome or (has_findings and before and not before.outcome):
            yield Reason(Risk.UNFINISHED, f"the scanner {scan.scanner} has not finished")
        elif scan.outcome == Scan.Outcome.FAILED:
            yield Reason(Risk.SCANNER, f"the scanner {scan.scanner} failed")
        elif has_findings and _has_new_lines(scan, before):
            yield Reason(Risk.SCANNER, f"the scanner {scan.scanner} has new findings")


def _has_new_lines(scan: Scan, before: Scan | None) -> bool:
    is_cut_short = scan.output.endswith("…")
    if before is None or is_cut_short:
        return True
    return bool(Counter(scan.output.splitlines()) - Counter(before.output.splitlines()))
