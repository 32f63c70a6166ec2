from accounts.housekeeping import clear_expired
from registry.site.celery import app


@app.task(name="site.clear_up")
def clear_up() -> None:
    clear_expired()
