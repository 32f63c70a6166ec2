"""The registry's events, and what the journal's entries mean to those who follow it."""
