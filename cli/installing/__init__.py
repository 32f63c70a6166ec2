"""An app developer's verbs: install, update, list and audit; and ggui.lock."""

from conformance.system.moved import forwarding

__getattr__ = forwarding(__name__)
