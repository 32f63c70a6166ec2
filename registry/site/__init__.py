"""What runs the project: settings, URLs, the web server, Celery and their supervisor."""
