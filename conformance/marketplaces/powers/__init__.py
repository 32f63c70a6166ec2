"""What a plugin makes its client do unasked, and the facts that a reviewer should not miss."""
