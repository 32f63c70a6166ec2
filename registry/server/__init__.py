"""What runs around the views: ASGI, the read cache, waiting, processes and the root URLs."""
