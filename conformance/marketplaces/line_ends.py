"""Keeps a folder's own .gitattributes from changing the signed bytes as they are checked out."""

import re

from conformance.marketplaces.archive import File, Folder

# A later line outranks an earlier one, and a deeper file the marketplace's own.
_AS_THEY_ARE = b"* -text -eol -ident -filter -working-tree-encoding\n"
_CONVERTS = re.compile(rb"\s(text|eol|crlf|ident|filter|working-tree-encoding)\b|!text")


def converting_attributes(folder: Folder) -> list[str]:
    return [
        path
        for path, file in folder.items()
        if path.rpartition("/")[2] == ".gitattributes"
        and _CONVERTS.search(file.content)
        and not file.content.endswith(_AS_THEY_ARE)
    ]


def keeping_bytes(folder: Folder) -> dict[str, File]:
    ending = (
        b"\n# Added at publish, so that a checkout has the bytes that were signed.\n" + _AS_THEY_ARE
    )
    return dict(folder) | {
        p: File(folder[p].content + ending) for p in converting_attributes(folder)
    }
