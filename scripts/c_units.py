"""Make each C file from mypyc stand alone, so that an edit to one module changes few of them.

As mypyc writes them, all include headers that declare the whole library, and index one table of
all its literals. A new function or string would then have every module compiled again.
"""

import re
from pathlib import Path

WORD = re.compile(r"\w+")
OWN_HEADER = re.compile(r'^#include "__native\w+\.h"\n', re.MULTILINE)
LITERAL = re.compile(r"\bCPyStatics\[(\d+)\]")
# A struct with its guard, a one-line declaration, or any other line.
DECLARATION = re.compile(
    r"(?:(#ifndef MYPYC_DECLARED_\w+\n#define \w+\n))?typedef struct[ \w]*\{\n(?:    .*\n)*"
    r"\} (?P<struct>\w+);\n(?(1)#endif\n)"
    r"|extern [\w *]*?(?P<name>\w+)[(\[;].*\n"
    r"|.*\n"
)

Declaration = tuple[str, str]  # its name, or "" if it must be kept; its text


def declarations(folder: Path) -> list[Declaration]:
    """Of the library's two headers, in order."""
    headers = sorted(folder.glob("__native*.h"), key=lambda path: "_internal_" in path.name)
    text = OWN_HEADER.sub("", "".join(path.read_text("utf-8") for path in headers))
    text = LITERAL.sub("CPyStatics[]", text)
    found = (match for match in DECLARATION.finditer(text) if match[0].strip())
    return [(match["struct"] or match["name"] or "", match[0]) for match in found]


def with_its_declarations(text: str, header: list[Declaration]) -> str:
    words, kept = set(WORD.findall(text)), []
    for name, declaration in reversed(header):  # each comes after those that it needs
        if not name or name in words:
            kept.append(declaration)
            words.update(WORD.findall(declaration))
    return "".join(reversed(kept)) + OWN_HEADER.sub("", text)


def with_own_literals(text: str, table: str) -> tuple[str, str]:
    """The text with its literals numbered from 0, and the table that gives their true numbers."""
    own = {number: i for i, number in enumerate(dict.fromkeys(LITERAL.findall(text)))}
    text = LITERAL.sub(lambda match: f"CPyStatics[{table}[{own[match[1]]}]]", text)
    definition = f"const int {table}[] = {{{', '.join(own) or 0}}};\n"
    return f"extern const int {table}[];\n{text}", definition


def separate(sources: list[Path], folder: Path) -> list[Path]:
    """Rewrite the modules' files in place. Returns the sources, with one more for the tables."""
    header, tables = declarations(folder), []
    for path in sources:
        if path.name.startswith("__native") and "___" in path.name:
            text, table = with_own_literals(path.read_text("utf-8"), f"literals{path.stem}")
            path.write_text(with_its_declarations(text, header), "utf-8")
            tables.append(table)
    (folder / "literals.c").write_text("".join(tables))
    return [*sources, folder / "literals.c"]
