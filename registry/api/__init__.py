"""The HTTP API. Views are thin: they read a request and call a service."""
