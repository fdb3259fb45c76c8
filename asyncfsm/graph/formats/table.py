"""Reads the rows of a delimited table, for the readers of edges, vertices and points."""

import csv
from collections.abc import Iterator, Sequence
from itertools import islice

from asyncfsm.graph.draft import Draft
from asyncfsm.graph.formats import names
from asyncfsm.graph.formats.table_layout import COMMENT, KeyColumns, find_layout, split
from asyncfsm.graph.source import ReadError, Source, shown
from asyncfsm.kernel import _native


class Table:
    def __init__(self, source: Source, draft: Draft, key_columns: KeyColumns) -> None:
        self.options = options = draft.options
        self.notes = source.notes
        self._runs = source.lines()
        # A run is a block of whole lines. An unfinished last line is a second run, so take two.
        self._run = b"".join(run for run, _ in islice(self._runs, 2))
        self._at, self._next_line = 0, 1
        head = self._run.decode()
        self.layout = find_layout(head, key_columns, options.delimiter, options.header, self.notes)
        self.header, self.width = self.layout.header, self.layout.width
        self.line = 0  # where the last row started
        self.ignores_extra_cells = False
        self._builder = draft.builder

    def column(self, option: str) -> int | None:
        """The column that the user chose with this option, if any."""
        name = getattr(self.options, option)
        flag = "--" + option.replace("_", "-")
        return None if name is None else names.chosen(self.header, self.width, name, flag)

    def label_column(self, taken: Sequence[int | None]) -> int | None:
        """The column of vertex labels, among those that are not `taken`."""
        if (chosen := self.column("label_column")) is not None:
            return chosen
        free = [at for at in range(self.width) if at not in taken and self._is_used(at)]
        usual = [at for at in names.usual(self.header, names.LABEL) if at not in taken]
        if not usual and len(free) > 1:
            among = names.listed([self.header[at] for at in free]) if self.header else "its columns"
            raise ReadError(f"choose the labels from {among} with --label-column")
        if not usual:
            return free[0] if free else None
        best = usual[names.best_label([self.layout.values(at) for at in usual])]
        if len(usual) > 1:
            name = shown(self.header[best])
            self.notes.append(f"labels are from column {name}; --label-column chooses another")
        return best

    def rows(self, plain: _native.EdgeColumns | None = None) -> Iterator[list[str]]:
        """Each row's cells, stripped and padded to the table's width.

        With `plain`, the kernel itself adds the simple rows as edges. Only the others are yielded.
        """
        while self._next_line < self.layout.first_line and self._read_line() is not None:
            pass
        while self._has_more():
            if plain:
                size, count = self._builder.add_plain_rows(self._run, self._at, plain)
                self._at, self._next_line = self._at + size, self._next_line + count
                if self._at == len(self._run):
                    continue
            self.line = self._next_line
            try:
                cells = self._cells(self._read_line() or "")
            except (csv.Error, _native.BadInput) as error:
                raise self.error(str(error)) from None
            if any(cells) and cells != self.header:
                yield self._fitted(cells)

    def error(self, why: str) -> ReadError:
        return ReadError(f"line {self.line}: {why}")

    def declare(self, vertex: str, label: str | None) -> None:
        try:
            self._builder.declare(vertex, label or None)
        except _native.BadInput as error:
            raise self.error(str(error)) from None

    def _is_used(self, column: int) -> bool:
        return bool(self.header[column]) if self.header else any(self.layout.values(column))

    def _cells(self, line: str) -> list[str]:
        delimiter = self.layout.delimiter
        if COMMENT.match(line) and not self._is_row(line):
            return []
        if delimiter == "\t" and "\t" not in line and len(line.split()) == self.width:
            delimiter = " "  # Edge lists mix tabs and spaces.
        if delimiter == " ":
            return split(line, delimiter)
        if '"' not in line:
            return [cell.strip() for cell in line.split(delimiter)]
        reader = csv.reader(self._continued(line), delimiter=delimiter, skipinitialspace=True)
        return [cell.strip() for cell in next(reader)]

    def _is_row(self, line: str) -> bool:
        """Whether a line that starts like a comment is a row about, say, a hashtag."""
        delimiter = self.layout.delimiter
        has_width = len(line.split(None if delimiter == " " else delimiter)) == self.width
        return has_width and line[1:2].isalpha() and self.layout.has_text_ids

    def _continued(self, line: str) -> Iterator[str]:
        """The csv module asks for more lines only while a quote is open."""
        yield line
        while (more := self._read_line()) is not None:
            yield more
        raise self.error("a quote is never closed")

    def _fitted(self, cells: list[str]) -> list[str]:
        if any(cells[self.width :]) and not self.ignores_extra_cells:
            what = "spaces" if self.layout.delimiter == " " else repr(self.layout.delimiter)
            found = f"expected {self.width} cells and found {len(cells)}"
            raise self.error(f"{found}; put a cell that holds {what} in double quotes")
        return cells + [""] * (self.width - len(cells))

    def _has_more(self) -> bool:
        if self._at == len(self._run):
            self._run, self._at = next(self._runs, (b"", 0))[0], 0
        return bool(self._run)

    def _read_line(self) -> str | None:
        if not self._has_more():
            return None
        start, self._at = self._at, self._run.find(b"\n", self._at) + 1 or len(self._run)
        self._next_line += 1
        return self._run[start : self._at].decode()
