"""A gadget's types are signed through its bundle, whose last line has their digest.

So both signatures cover them, and a client that knows nothing of types verifies both as before.
"""

from conformance.digests import subresource_integrity


def vouching_line(types: bytes) -> bytes:
    return f"//# typesSri={subresource_integrity(types)}\n".encode()


def vouches_for(bundle: bytes, types: bytes) -> bool:
    return bundle.endswith(vouching_line(types))
