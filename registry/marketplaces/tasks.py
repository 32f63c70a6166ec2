from django.conf import settings
from django.core.mail import send_mail
from django.db.models import Q

from accounts.models import Role
from registry.backends.celery import app
from registry.backends.chores import Chore
from registry.marketplaces.finding import review_url
from registry.marketplaces.reviews import Waiting, claim_untold, release_old_enough, told
from registry.models import Marketplace

_HOLDING_BACK = Marketplace.objects.filter(Q(needs_review=True) | Q(min_age_seconds__gt=0))


def tend() -> None:
    for marketplace in _HOLDING_BACK.select_related("scope"):
        release_old_enough(marketplace)
        if (new := claim_untold(marketplace)) and _tell_the_owners(marketplace, new):
            told(marketplace, new)


_tending = Chore("tend the reviews", tend)  # a mail server may be slow


@app.task(name="marketplaces.tend_reviews")
def tend_reviews() -> None:
    if _HOLDING_BACK.exists():
        _tending.start()


def _tell_the_owners(marketplace: Marketplace, new: list[Waiting]) -> bool:
    what = f"{new[0].version} waits" if len(new) == 1 else f"{len(new)} versions wait"
    subject = f"[{settings.GGUI_SITE_NAME}] {what} for review in {marketplace}"
    body = "\n".join(
        f"{version}, by {version.publisher}"
        f"{f', is served from {due:%Y-%m-%d %H:%M} UTC unless you reject it' if due else ''}:\n"
        f"{review_url(marketplace, version)}\n"
        for _, version, due in new[:100]
    )
    owners = marketplace.scope.memberships.filter(role=Role.OWNER, user__is_active=True)
    addresses = owners.exclude(user__email="").values_list("user__email", flat=True)
    return not addresses or sum(send_mail(subject, body, None, [each]) for each in addresses) > 0
