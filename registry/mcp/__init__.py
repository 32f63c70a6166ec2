"""The Model Context Protocol endpoint, through which agents find what to show."""
