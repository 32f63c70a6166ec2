"""The pages for browsing what is published."""
