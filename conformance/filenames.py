"""The names under which a version's files are stored and served."""

MANIFEST = "manifest.json"
BUNDLE = "bundle.js"
STYLE = "style.css"
TYPES = "types.d.ts"
README = "README.md"
ARCHIVE = "archive.tar.gz"
SUMMARY = "summary.json"
COMPILED = "compiled.js"
MODULE = "module.js"
PREVIEW = "preview.html"


def signature_of(name: str) -> str:
    return f"{name}.sig"
