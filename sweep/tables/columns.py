"""Users' tables as named columns of numbers."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from sweep.errors import InputError, located
from sweep.tables.arrays import Columns
from sweep.tables.cells import Cells, as_text, find_cells, holds_verbatim, tidy
from sweep.tables.numerals import is_numeral, read_number, shows_decimal_comma

# What pandas and R call the column of row numbers.
_INDEX_NAMES = ("", "Unnamed: 0", "index", "level_0", "X", "...1")
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")


def read_columns(path: Path, names: Collection[str]) -> Columns:
    text = as_text(path)
    return parse_columns(text, names, path if holds_verbatim(path, text) else None)


def parse_columns(text: str, names: Collection[str], file: Path | None = None) -> Columns:
    """Each column under its name in `names`, if one fits. An empty cell is NaN.

    A column that is unknown and holds text is passed over.
    """
    cells = find_cells(text, names, file=file)
    columns = named_columns(cells, names)
    last = next(iter(columns.values())).index[-1]
    if any(tidy(cell).casefold().rstrip(":") in _SUMMARIES for cell in cells.body.loc[last]):
        raise InputError(f"row {last} sums up the others, and is no data. Remove it.")
    columns = {n: c for n, c in columns.items() if n in names or not _holds_labels(c)}
    if not columns:
        raise InputError("no column holds numbers. Check the separator and the header.")
    worded = [c for c in columns.values() if c.dtype.kind not in "fiu"]
    if not worded:
        return {name: column.to_numpy(float, copy=True) for name, column in columns.items()}
    commas = any(shows_decimal_comma(map(tidy, column)) for column in worded)
    if commas:
        # "1.234" has been taken for a number, and needs a second look.
        texts = named_columns(find_cells(text, names, as_strings=True), names)
        columns = {name: texts[name] for name in columns}
    return {name: numbers_in(name, column, commas) for name, column in columns.items()}


def _holds_labels(column: pd.Series) -> bool:
    if column.dtype.kind in "fiu":
        return False
    return not any(is_numeral(tidy(cell)) for cell in column.unique())


def numbers_in(name: str, column: pd.Series, decimal_comma: bool) -> np.ndarray:
    if column.dtype.kind in "fiu":
        return column.to_numpy(float, copy=True)
    values = np.empty(len(column))
    for i, (row, cell) in enumerate(column.items()):
        text = tidy(cell)
        try:
            plain = not decimal_comma and text.isascii() and "_" not in text
            values[i] = float(text) if plain else read_number(text, decimal_comma)
        except ValueError:
            with located(f"row {row}, column {name}"):
                values[i] = read_number(text, decimal_comma)
    return values


def named_columns(cells: Cells, names: Collection[str]) -> dict[str, pd.Series]:
    header, body = list(cells.header), cells.body
    filled = body.notna()
    for position in body.columns[[dtype.kind == "O" for dtype in body.dtypes]]:
        filled[position] &= body[position].astype(str).str.strip() != ""
    rows = filled.any(axis=1)
    if not rows.all():
        body, filled = body[rows], filled[rows]
    if body.empty:
        raise InputError("there are no rows under the header. Add some.")
    while header and not header[-1]:
        header.pop()
    # R writes the names of rows with no heading above them.
    if header and header[0] and filled[len(header)].all() and _counts_rows(body[0]):
        header.insert(0, "")
    columns: dict[str, pd.Series] = {}
    for position in body.columns:
        heading = header[position] if position < len(header) else ""
        name = _matching(heading, names)
        leading = not columns and position < len(header) - 1
        spare = name not in names or (heading not in names and name in header)
        if (
            leading
            and heading in _INDEX_NAMES
            and spare
            and (heading != "X" or _counts_rows(body[position]))
        ):
            continue
        if heading and name in columns:
            raise InputError(f"there are two columns for {name}. Remove one.")
        if heading:
            columns[name] = body[position]
        elif filled[position].any():
            raise InputError(
                f"row {filled[position].idxmax()}, column {position + 1}: this cell has "
                "no heading. "
                "Name the column, or if commas mark decimals or thousands, put "
                "semicolons between cells."
            )
    if not columns:
        raise InputError("no column has a name. Start with a row that names each.")
    return columns


def _counts_rows(column: pd.Series) -> bool:
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(float)
    return len(numbers) > 1 and np.array_equal(numbers, np.arange(1, len(numbers) + 1))


def _matching(heading: str, names: Collection[str]) -> str:
    alike = sorted({name for name in names if name.casefold() == heading.casefold()})
    if heading in names or not alike:
        return heading
    if len(alike) > 1:
        raise InputError(f'the column "{heading}" may be {" or ".join(alike)}. Write it exactly.')
    return alike[0]
