"""What makes an artifact valid. Plain Python, shared by the server and the `ggui` command."""

from conformance.system import moved  # noqa: F401
