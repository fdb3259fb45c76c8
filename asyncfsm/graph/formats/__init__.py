"""One module for each file format. Each has a line in `query/file_formats.py`, and defines:

- `EXTENSIONS`: the endings, such as ".lg", of the files that a server offers from a folder.
- `recognises(start, name)`: whether a file is in this format, given its first 64 KiB as text
  without leading blanks, and its path in lower case without ".gz".
- `read(source, draft)`: adds the file's vertices and edges to `draft.builder`, or raises ReadError.

A module is imported just to ask it about a file, so it imports slow libraries inside `read`.
"""

from importlib import import_module

from asyncfsm.query.file_formats import FORMATS

TABLE = "table"


def format_of(head: bytes, path: str) -> str:
    """Ask the formats from the registry's last line up, and then the table, which takes any text.

    The contents decide, since a pipe has no name and `.graph` and `.txt` can hold anything.
    """
    start, name = head[: 1 << 16].decode(errors="ignore").lstrip(), path.lower().removesuffix(".gz")
    order = [*(each for each in reversed(FORMATS) if each != TABLE), TABLE]
    return next(each for each in order if import_module(FORMATS[each]).recognises(start, name))


def known_extensions() -> set[str]:
    return {each for module in FORMATS.values() for each in import_module(module).EXTENSIONS}
