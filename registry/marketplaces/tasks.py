from registry.backends.celery import app
from registry.backends.chores import Chore
from registry.marketplaces.tending import Tender

_tender = Tender()
_tending = Chore("tend the reviews", _tender.tend)  # a mail server may be slow


def tend() -> None:
    """Looks at every marketplace that holds versions back."""
    Tender().tend()


@app.task(name="marketplaces.tend_reviews")
def tend_reviews() -> None:
    if _tender.has_work():
        _tending.start()
