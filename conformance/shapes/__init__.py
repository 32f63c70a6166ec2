"""Strict shapes for JSON that people write, and messages that say what is wrong with it."""
