"""What runs around the doors: ASGI, the read cache, waiting, processes and the root URLs."""
