"""The two marketplace formats, Claude Code's and Babysitter's, and how we serve them."""
