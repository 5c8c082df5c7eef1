"""Warnings about a table that was read, but perhaps not as its author meant."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping

import pandas as pd

from sweep.errors import listing
from sweep.tables.cells import Cells, split, tidy
from sweep.tables.headings import heads_remarks
from sweep.tables.keys import show
from sweep.tables.numerals import is_missing, is_numeral

_POINT_GROUPS = re.compile(r"[-+\u2212]?[1-9][0-9]{0,2}(\.[0-9]{3})+")


def ignored_columns(headings: Collection[str]) -> Iterator[str]:
    if headings:
        subject = "this column is" if len(headings) == 1 else "these columns are"
        yield f"{subject} ignored: {listing(headings, 30)}."


def skipped_rows(cells: Cells, numeric: Collection[str]) -> Iterator[str]:
    """Lines outside the body that have a number under each of the `numeric` headings."""
    wanted = {name.casefold() for name in numeric}
    positions = [i for i, heading in enumerate(cells.header) if heading.casefold() in wanted]
    width = max((i + 1 for i, heading in enumerate(cells.header) if heading), default=0)

    def is_row(line: str) -> bool:
        row = [tidy(cell) for cell in split(line, cells.separator)]
        while len(row) > width and not row[-1]:
            row.pop()
        # R writes the names of rows with no heading above them.
        row = row[1:] if len(row) == width + 1 and is_numeral(row[0].lstrip("# ")) else row
        values = [row[i].lstrip("# ") for i in positions if i < len(row)]
        return (
            max(positions, default=0) < len(row) <= width
            and any(map(is_numeral, values))
            and all(is_numeral(value) or is_missing(value) for value in values)
        )

    if rows := [n for n, line in cells.comments.items() if is_row(re.sub(r"#\s+", "#", line))]:
        yield (
            f"{len(rows):,} line(s) start with # and are left out, though shaped like rows "
            f"(row {listing(rows)}). To use a row, take away its #."
        )
    if rows := [n for n, line in cells.preamble.items() if "#" not in line and is_row(line)]:
        yield (
            f"{len(rows):,} line(s) above the header are left out, though shaped like rows "
            f"(row {listing(rows)}). To use them, put the header first."
        )


def points_for_thousands(columns: Mapping[str, Iterable[str]], separator: str) -> Iterator[str]:
    """Where cells such as 2.050 were read as decimals, and nothing shows that they are."""
    cells = {name: [*filter(is_numeral, column)] for name, column in columns.items()}
    pointed = {name: [cell for cell in column if "." in cell] for name, column in cells.items()}
    every = [cell for column in pointed.values() for cell in column]
    # Semicolons are the mark of a country that writes thousands so, and 1.200.000 is proof.
    proven = any(cell.count(".") > 1 for cell in every)
    if not (proven or all(map(_POINT_GROUPS.fullmatch, every))):
        return
    doubtful = {}
    for name, column in pointed.items():
        single = [c for c in column if c.count(".") == 1 and _POINT_GROUPS.fullmatch(c)]
        if single and (proven or separator == ";" or _unevenly_written(cells[name], separator)):
            doubtful[name] = single[0]
    if doubtful:
        example = next(iter(doubtful.values()))
        yield (
            f"the points in column {listing(doubtful)} may mark thousands, but are read as "
            f"decimal points. If {show(example)} means {example.replace('.', '')}, write that; "
            f"if not, write {example}0."
        )


def _unevenly_written(column: list[str], separator: str) -> bool:
    """Whether whole numbers stand beside decimals that are padded, or far smaller."""
    whole = [int(cell) for cell in column if cell.isdecimal() and cell != "0"]
    pointed = [cell.lstrip("-+\u2212") for cell in column if "." in cell]
    if not whole or max(whole) >= 1000:
        return False
    padded, smaller = any(c[-1] == "0" for c in pointed), max(whole) > 10 * max(map(float, pointed))
    return (padded and smaller) if separator == "," else (padded or (smaller and max(whole) >= 100))


def pooled_rows(
    key: str, values: Collection[float], others: Mapping[str, pd.Series]
) -> Iterator[str]:
    """Where rows have one value of `key`, and only a column in `others` tells them apart."""
    for name, column in others.items():
        # What is different in every row, such as its number, marks no series.
        if heads_remarks(name) or (column.is_unique and len(set(values)) > 1):
            continue
        pairs = set(zip(values, map(tidy, column), strict=True))
        pairs = {pair for pair in pairs if pair[1]}
        if len(pairs) > len({value for value, _ in pairs}):
            kinds = listing(sorted({cell for _, cell in pairs}), 4)
            yield (
                f"rows with the same {key} differ in the column {show(name)} ({kinds}), and are "
                "pooled as repeats of one series. If they are separate series, keep the rows "
                "of one, or give each its own output and column."
            )
