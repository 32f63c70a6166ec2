"""Withdrawing versions, and what else admins do."""
