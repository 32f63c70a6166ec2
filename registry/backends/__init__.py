"""What the registry stands on: Celery and its broker, storage, mail, the log and start-up."""
