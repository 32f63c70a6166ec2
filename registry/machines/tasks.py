from accounts.lapses import warn_of_lapses
from registry.backends.celery import app
from registry.backends.chores import Chore
from registry.machines import alerts
from registry.machines.check_ins import forget_old_machines

_alerting = Chore("mail of a quarantine", alerts.send_next_alert)
_warning = Chore("mail of what is about to lapse", warn_of_lapses)


@app.task(name="machines.send_alerts")
def send_alerts() -> None:
    if alerts.due_alerts().exists():
        _alerting.start()


@app.task(name="machines.keep_up")
def keep_up() -> None:
    _warning.start()
    forget_old_machines()
