"""A transparency log with Rekor v1's one route for adding an entry. For tests only."""

import threading
import time

from tests.support.author import b64, sorted_json
from tests.support.sigstore.keys import Key, sha256

ORIGIN = "127.0.0.1"


def root_and_proof(leaves):
    """RFC 6962's tree hash, and the audit path of the last leaf."""
    if len(leaves) == 1:
        return leaves[0], []
    split = 1 << ((len(leaves) - 1).bit_length() - 1)
    left, _ = root_and_proof(leaves[:split])
    right, path = root_and_proof(leaves[split:])
    return sha256(b"\1" + left + right), [*path, left]


class Rekor:
    def __init__(self):
        self.key = Key()
        self.leaves = []
        self._lock = threading.Lock()

    def add(self, request):
        body = sorted_json(request)
        leaf = sha256(b"\0" + body)
        with self._lock:
            self.leaves.append(leaf)
            size, (root, path) = len(self.leaves), root_and_proof(self.leaves)
        entry = {
            "body": b64(body),
            "integratedTime": int(time.time()),
            "logID": self.key.id.hex(),
            "logIndex": size - 1,
        }
        note = f"{ORIGIN} - 1\n{size}\n{b64(root)}\n"
        note_signature = b64(self.key.id[:4] + self.key.sign(note.encode()))
        proof = {
            "logIndex": size - 1,
            "treeSize": size,
            "rootHash": root.hex(),
            "hashes": [each.hex() for each in path],
            "checkpoint": f"{note}\n\u2014 {ORIGIN} {note_signature}\n",
        }
        promise = b64(self.key.sign(sorted_json(entry)))
        verification = {"signedEntryTimestamp": promise, "inclusionProof": proof}
        return {leaf.hex(): entry | {"verification": verification}}
