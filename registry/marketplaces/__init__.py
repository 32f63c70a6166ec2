"""Marketplaces: their entries, their revisions, and the git repositories built from those."""
