"""The write lock, and the statements that are built once."""
