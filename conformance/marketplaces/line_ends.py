"""Keeps a folder's own .gitattributes from changing the signed bytes as they are checked out."""

import re

from conformance.marketplaces.archive import File, Folder

# A folder's .gitattributes overrides the marketplace's, and a later line overrides an earlier one.
_AS_THEY_ARE = b"* -text -eol -ident -filter -working-tree-encoding\n"
_CONVERTS = re.compile(rb"\s(text|eol|crlf|ident|filter|working-tree-encoding)\b|!text")


def converting_attributes(folder: Folder) -> list[str]:
    """The .gitattributes files that may make git change bytes at checkout."""
    return [
        path
        for path, file in folder.items()
        if path.rpartition("/")[2] == ".gitattributes" and _converts(file.content)
    ]


def _converts(attributes: bytes) -> bool:
    return bool(_CONVERTS.search(attributes)) and not attributes.endswith(_AS_THEY_ARE)


def keeping_bytes(folder: Folder) -> dict[str, File]:
    ending = (
        b"\n# Added at publish, so that a checkout has the bytes that were signed.\n" + _AS_THEY_ARE
    )
    files = dict(folder)
    for path in converting_attributes(folder):
        files[path] = File(folder[path].content + ending)
    return files
