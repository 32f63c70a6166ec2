"""What an entry's users get now, in words, for whoever has just changed it."""

from conformance.names import latest
from registry.marketplaces.entries import entries_of
from registry.marketplaces.reviews import Waiting, waiting_in
from registry.models import Marketplace, Review


def say_what_is_served(marketplace: Marketplace, artifact_id: str) -> tuple[str, bool]:
    """Also whether that is all that was asked for."""
    scope, _, name = artifact_id.partition("/")
    entry = entries_of(marketplace).filter(artifact__scope__name=scope, artifact__name=name).first()
    if entry is None:
        return f"{artifact_id} is not in {marketplace}.", False
    held = [waiting for waiting in waiting_in(marketplace) if waiting.entry.pk == entry.pk]
    if entry.pinned:
        held = [waiting for waiting in held if waiting.version.number == entry.pinned]
    served = entry.served.number if entry.served else ""
    sentences = [f"{marketplace} serves {artifact_id} {served}."]
    if not served:
        sentences = [f"{artifact_id} is in {marketplace}, but no version of it is served yet."]
    is_off_its_pin = bool(entry.pinned) and entry.pinned != served
    if held:
        sentences.append(f"{held[-1].version.number} {what_it_waits_for(held[-1])}.")
    elif is_off_its_pin or not served:
        sentences.append(f"{entry.pinned or 'Each version'} was rejected or withdrawn.")
    elif entry.pinned:
        sentences.append("It is pinned there.")
    else:
        sentences.append("It follows the latest.")
        rejections = marketplace.reviews.filter(
            verdict=Review.Verdict.REJECTED, version__artifact=entry.artifact_id
        )
        highest = latest([served, *rejections.values_list("version__number", flat=True)])
        if highest != served:
            sentences.append(f"{highest} was rejected, so it is passed over.")
    return " ".join(sentences), bool(served) and not held and not is_off_its_pin


def what_it_waits_for(waiting: Waiting) -> str:
    if waiting.old_enough_at:
        return f"waits until {waiting.old_enough_at:%-d %b, %H:%M} UTC, or for an owner's approval"
    return "waits for a review"
