"""A gadget's types are signed through its bundle, whose last line has their digest.

So the bundle's signature and the manifest's both cover the types, and a client that knows nothing
of types can still verify both.
"""

from conformance.digests import subresource_integrity


def vouching_line(types: bytes) -> bytes:
    return f"//# typesSri={subresource_integrity(types)}\n".encode()


def vouches_for(bundle: bytes, types: bytes) -> bool:
    return bundle.endswith(vouching_line(types))
