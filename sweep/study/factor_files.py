"""Factors from elsewhere: SALib's parameter files and problems, and tables with a header."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from sweep.errors import InputError, located, suggestion
from sweep.tables.keys import finite_number, show
from sweep.tables.numerals import is_numeral, read_number, shows_decimal_comma

Specs = dict[str, dict[str, Any]]

_TEXT_KEYS = ("name", "group", "dist", "scale", "description")
_NUMBER_KEYS = "low high points mean sd meanlog sdlog mode a b shape rate".split()
_HEADINGS = {key: key for key in (*_TEXT_KEYS, *_NUMBER_KEYS)} | {
    **dict.fromkeys(["names", "parameter", "param", "factor"], "name"),
    **dict.fromkeys(["lower", "lower_bound", "lower bound", "lb", "min", "minimum"], "low"),
    **dict.fromkeys(["upper", "upper_bound", "upper bound", "ub", "max", "maximum"], "high"),
    **dict.fromkeys(["remarks", "note", "notes", "comment", "unit", "source"], "description"),
    "groups": "group",
    "dists": "dist",
    "distribution": "dist",
}
# What SALib's bounds mean for each of its distributions.
_BOUNDS = {
    "unif": ("low", "high"),
    "logunif": ("low", "high"),
    "norm": ("mean", "sd"),
    "lognorm": ("meanlog", "sdlog"),
    "truncnorm": ("low", "high", "mean", "sd"),
    "triang": ("low", "high", "mode"),
    "weibull": ("shape", "scale", "loc"),
}


def is_problem(value: Any) -> bool:
    return isinstance(value, Mapping) and "names" in value and "bounds" in value


def from_problem(problem: Mapping[str, Any]) -> Specs:
    names = problem["names"]
    parts = {key: problem[key] for key in ("names", "bounds", "groups", "dists") if key in problem}
    for key, values in parts.items():
        if not isinstance(values, list) or len(values) != len(names):
            raise InputError(f"{key}: should be a list with one entry for each name.")
    groups, dists = parts.get("groups", names), parts.get("dists", ["unif"] * len(names))
    specs: Specs = {}
    for name, bounds, group, dist in zip(names, parts["bounds"], groups, dists, strict=True):
        with located(str(name)):
            _add(specs, str(name), _salib_spec(bounds, str(dist)) | {"group": str(group)})
    return specs


def _salib_spec(bounds: Any, dist: str) -> dict[str, Any]:
    if dist not in _BOUNDS:
        raise InputError(f"SALib has no distribution {show(dist)}. {suggestion(dist, _BOUNDS)}")
    if not isinstance(bounds, list) or not 2 <= len(bounds) <= len(_BOUNDS[dist]):
        raise InputError(
            f"the bounds of {dist} are {', '.join(_BOUNDS[dist])}, not {show(bounds)}."
        )
    values = [finite_number(bound) for bound in bounds]
    if dist == "triang":
        # The peak is given as a share of the range, which starts at 0 if there are two values.
        low, high, share = [0.0, *values][-3:]
        values = [low, high, low + share * (high - low)]
    return {"dist": dist} | dict(zip(_BOUNDS[dist], values, strict=False))


def _add(specs: Specs, name: str, spec: dict[str, Any]) -> None:
    if name in specs:
        raise InputError(f"{name} is listed twice. Remove one.")
    specs[name] = {
        k: v for k, v in spec.items() if (k, v) not in (("group", name), ("dist", "unif"))
    }


def read_factors(path: Path, known: Collection[str]) -> Specs:
    from sweep.tables.cells import as_text

    return parse_factors(as_text(path, keeps_words=True), known)


def parse_factors(text: str, known: Collection[str]) -> Specs:
    """A name takes the letter case of the one in `known` that it fits."""
    rows = _rows_under_header(text) or _salib_rows(text)
    commas = shows_decimal_comma(row.get(key, "") for row in rows.values() for key in _NUMBER_KEYS)
    specs: Specs = {}
    for number, row in rows.items():
        spec: dict[str, Any] = {}
        for key, cell in row.items():
            with located(f"row {number}, column {key}"):
                numeric = key not in _TEXT_KEYS or (key == "scale" and is_numeral(cell))
                if cell not in ("", "NA") and key != "description":
                    spec[key] = read_number(cell, commas) if numeric else cell
        with located(f"row {number}"):
            if not (name := spec.pop("name", None)):
                raise InputError("this row has no name. Give the factor's name, or remove the row.")
            if spec.get("dist") in _BOUNDS and set(spec) - {"group"} == {"dist", "low", "high"}:
                spec |= _salib_spec([spec.pop("low"), spec.pop("high")], spec["dist"])
            alike = [other for other in known if other.casefold() == name.casefold()]
            _add(specs, alike[0] if len(alike) == 1 else name, spec)
    return specs


def _rows_under_header(text: str) -> dict[int, dict[str, str]]:
    from sweep.tables.cells import find_cells, find_header, tidy
    from sweep.tables.columns import named_columns

    try:
        header = find_header(text, _HEADINGS)[3]
    except InputError:
        return {}
    meanings = {_HEADINGS.get(cell.casefold()) for cell in header}
    if "name" not in meanings or meanings.isdisjoint(_NUMBER_KEYS):
        return {}
    rows: dict[int, dict[str, str]] = {}
    for heading, column in named_columns(find_cells(text, _HEADINGS, True), _HEADINGS).items():
        if heading not in _HEADINGS:
            raise InputError(f'the column "{heading}" is unknown. {suggestion(heading, _HEADINGS)}')
        for number, cell in zip(column.index, column, strict=True):
            rows.setdefault(number, {})[_HEADINGS[heading]] = tidy(cell)
    return rows


def _salib_rows(text: str) -> dict[int, dict[str, str]]:
    """Each line is: name, lower bound, upper bound[, group[, distribution]]."""
    from sweep.tables.cells import split, tidy

    def has_bounds(cells: Sequence[str]) -> bool:
        return len(cells) > 2 and is_numeral(cells[1]) and is_numeral(cells[2])

    lines = {n: line for n, line in enumerate(text.split("\n"), 1) if tidy(line)[:1] != "#"}
    readings = [
        {n: [tidy(cell) for cell in split(line, separator)] for n, line in lines.items()}
        for separator in ("\t", ";", ",", "|", ":", " ")
    ]
    best = max(readings, key=lambda reading: sum(map(has_bounds, reading.values())))
    rows: dict[int, dict[str, str]] = {}
    for number, cells in best.items():
        is_title = (
            not rows
            and not any(map(is_numeral, cells[1:3]))
            and any(map(has_bounds, best.values()))
        )
        if not any(cells) or is_title:
            continue
        # A fourth number is more likely half of a decimal than the name of a group.
        split_decimal = (
            "," in lines[number]
            and len(cells) > 3
            and all(c.isdecimal() for c in cells[2:4])
            and cells[1].lstrip("-").isdecimal()
        )
        if not has_bounds(cells) or any(cells[5:]) or split_decimal:
            raise InputError(
                f"row {number}: {show(lines[number])} should be a name, a lower and an "
                "upper bound, "
                "and perhaps a group and a distribution. Write decimals as 0.5."
            )
        rows[number] = dict(zip(("name", "low", "high", "group", "dist"), cells, strict=False))
    if not rows:
        raise InputError("there are no factors in this file. Write one a line, as: beta 0.1 0.5")
    return rows
