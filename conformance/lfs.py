"""A clone that was made without Git LFS holds a short pointer in place of each large file."""

import re

from conformance.system.spool import Data

LONGEST_POINTER = 1024
_POINTER = re.compile(rb"version https://git-lfs\S+\r?\n(.+\n)*?oid sha256:\w+\s+size \d+\s*")


def is_pointer(content: Data) -> bool:
    return len(content) < LONGEST_POINTER and bool(_POINTER.fullmatch(bytes(content)))
