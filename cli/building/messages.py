"""esbuild's errors and warnings, with advice that an author can follow."""

import re
from pathlib import Path

from cli.building.places import Place, installed_package, package_of
from conformance.javascript import tsconfig

INSTALL_TAILWIND = "npm install --save-dev tailwindcss @tailwindcss/postcss"
_ABOUT_FLAGS = re.compile(r"  (You can mark the path|The package .* wasn't found on the file)")
_ALIAS = re.compile(r"[@~$]/|[#~$]")


class Message:
    """One of the errors or warnings in esbuild's log."""

    def __init__(self, text: str) -> None:
        self.text = text.strip()
        self.is_error = text.startswith("ERROR")
        where = re.search(r"^ +(.+):(\d+):\d+:$", text, re.MULTILINE)
        self.place = Place(where[1], int(where[2])) if where else Place("", 0)
        unresolved = re.match(r'ERROR\] Could not resolve "(.+)"', text)
        self.specifier = unresolved[1] if unresolved else ""
        self.package = package_of(self.specifier)

    @property
    def is_fatal(self) -> bool:
        """An import that is undefined can be tested for, but not called, read from or rendered."""
        if self.is_error:
            return True
        undefined = re.match(r'WARNING\] Import "(.+?)" will always be undefined', self.text)
        if not undefined:
            return False
        name = re.escape(undefined[1])
        return bool(re.search(rf"\.{name}\s*[(.\[`]|<[\w$]+\.{name}\b", self.text))

    @property
    def is_of_a_node_module(self) -> bool:
        return "is built into node" in self.text

    def advice(self, folder: Path) -> str | None:
        if re.match(r'ERROR\] No matching export in ".*\.svg"', self.text):
            return 'For a component, write: import Picture from "./picture.svg?react"'
        if not self.specifier or self.specifier.startswith("."):
            return None
        if self.is_of_a_node_module:
            return "That module is Node's, and a gadget runs in a browser."
        if self.specifier.startswith("/"):
            return (
                "A gadget has no public folder or server of its own. "
                "Name the file by a relative path, and it goes into the bundle."
            )
        if installed_package((folder / self.place.file).parent, self.package):
            return f'{self.package} is installed, but offers no "{self.specifier}" to a browser.'
        if faults := tsconfig.faults_in((folder / self.place.file).parent):
            return f"If it is an alias, mend this: {faults[0]}"
        if _ALIAS.match(self.specifier):
            return 'An alias must be in "paths" of tsconfig.json; a bundler\'s config is not read.'
        if self.package == "tailwindcss":
            return f"Install Tailwind: {INSTALL_TAILWIND}"
        return f"Install the package with npm: npm install {self.package}"

    def __str__(self) -> str:
        """Without esbuild's advice about its own flags, which an author cannot give."""
        paragraphs = self.text.partition("] ")[2].split("\n\n")
        return "\n".join(each for each in paragraphs if not _ABOUT_FLAGS.match(each))


def messages_in(log: str) -> list[Message]:
    return [Message(text) for text in re.split(r"(?m)^\S+ \[(?=ERROR|WARNING)", log)[1:]]
