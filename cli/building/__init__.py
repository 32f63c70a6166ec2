"""From an author's files to a draft: bundling, types, the trial and the next version."""
