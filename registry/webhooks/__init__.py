"""Sends a scope's events to other systems, as Standard Webhooks."""
