"""Versions that were published elsewhere: followed from an upstream, or taken over from ggui."""
