"""What an author does before a publish: bundle, try, preview and pack."""
