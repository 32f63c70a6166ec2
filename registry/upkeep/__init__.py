"""Looking after what is stored: checking it, backing it up, and clearing what is abandoned."""
