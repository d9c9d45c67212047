"""Which of a table's columns are the data. Where that is unclear, the user is asked."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from .._support.types import Array
from . import cells
from .request import Request, bare, listing
from .rows import SUMMARY
from .table import Table

_INDEX = re.compile(r"(?i)|unnamed: ?0|index|idx|row|no\.?|nr\.?|#|pt")
# Names of what usually stands beside the data: its axis, its errors, or half of a complex number.
_BESIDE = re.compile(
    rf"(?i){cells.AXES}|(?:^|[\W_])(?:std\w*|sd|sigma|err\w*|unc\w*|noise|weights?|var\w*|"
    r"z?re(?:al)?|z?im(?:ag\w*)?|phase)(?:$|[\W_])"
)
# Names that a reading hardly has. It is often called y, z or depth.
_POSITION = re.compile(r"(?i)([tx]|time|delay|lon(g|gitude)?|lat(itude)?|(east|north)(ing)?)(\b|_)")


def described(table: Table) -> str:
    names = (" ".join(label).strip() for label in table.labels)
    return listing([f"{j} ({name})" if name else str(j) for j, name in enumerate(names, 1)])


def _named(table: Table, name: str) -> list[int]:
    """Exactly, or else whatever the case and without a unit."""
    for spelling in (str.strip, bare):
        if found := [
            j
            for j, label in enumerate(table.labels)
            if spelling(name) in map(spelling, filter(None, label))
        ]:
            return found
    return []


def _column(table: Table, name: str) -> int | None:
    found, width = _named(table, name), len(table.labels)
    if (number := re.fullmatch(r"#?(\d+)", name.strip())) and 1 <= int(number[1]) <= width:
        found = sorted({*found, int(number[1]) - 1})
    if len(found) > 1:
        raise ValueError(
            f"{name!r} could be more than one of {described(table)}; write FILE:#{found[0] + 1}"
        )
    return found[0] if found else None


def _selection(table: Table, key: str) -> tuple[list[int], complex] | None:
    """The columns, and for a complex pair the factor on the second."""
    if key == "*":
        return [j for j, text in enumerate(table.text) if not text], 0
    if not re.search(r"[-+,]", key) or any(key in label for label in table.labels):
        return None if (j := _column(table, key)) is None else ([j], 0)
    for sign in re.finditer(r"(?<=.)[-+](?=.+j$)", key):
        real, imaginary = _column(table, key[: sign.start()]), _column(table, key[sign.end() : -1])
        if real is not None and imaginary is not None:
            return [real, imaginary], 1j if sign[0] == "+" else -1j
    found: list[int] = []
    for part in key.split(","):
        if (span := re.fullmatch(r"(\d+)-(\d*)", part)) and 1 <= int(span[1]) <= int(
            span[2] or len(table.text)
        ) <= len(table.text):
            found += range(int(span[1]) - 1, int(span[2] or len(table.text)))
        elif (j := _column(table, part)) is not None:
            found.append(j)
        else:
            return None
    return found, 0


def _ask(table: Table, reason: str) -> ValueError:
    return ValueError(
        f"{reason}. Its columns are {described(table)}. Pick one by name or number, as in FILE:2, "
        "or several, as in FILE:2,4 or FILE:2- or FILE:*"
    )


def _ends_with_positions(names: list[str], values: Array) -> bool:
    named = [bool(_POSITION.match(name)) for name in names]
    if any(named):
        return named[-1] and not named[0]
    return cells.is_an_axis(values[:1000, -1]) and not cells.is_an_axis(values[:1000, 0])


def _unpicked(table: Table, request: Request, read: Callable[[list[int]], Array]) -> Array:
    columns = [j for j, text in enumerate(table.text) if not text]
    for j in np.flatnonzero(table.text):
        if cells.is_faulty_number(cell := table.rows[-1][j]):
            raise _ask(table, f"line {table.numbers[-1]}, column {j + 1} {cell!r} is not a number")
    first = table.labels[0]
    if (
        columns[0] == 0
        and columns[1:]
        and first
        and any(map(any, table.labels))
        and _INDEX.fullmatch(first[0])
    ):
        columns = columns[1:]
    values = read(columns)
    if len(columns) == 1 or len(values) == 1:
        return values
    names = [" ".join(table.labels[j]) for j in columns]
    if 0 < sum(bool(SUMMARY.fullmatch(name)) for name in names) < len(names):
        raise _ask(table, "one column looks like a summary of the others")
    if request.role == "table":  # positions and readings together
        if _ends_with_positions(names, values):
            raise _ask(table, "the positions must come before the readings, and seem to come last")
        return values
    axis = cells.is_an_axis(values[:1000, 0]) and not any(
        map(cells.is_an_axis, values[:1000, 1:9].T)
    )
    if request.matrix or (request.role is None and not any(names)):
        for counted, what in ((values[0], "first row"), (values[:, 0], "first column")):
            if (
                request.skip_rows is None
                and len(counted) > 2
                and counted[0] in (0, 1)
                and (np.diff(counted) == 1).all()
            ):
                request.notes.append(
                    f"its {what} counts up in ones; if these are labels, leave them out"
                )
        return values
    alike = len({re.sub(r"\d+", "", name) for name in names}) == 1
    if axis or (not alike and any(map(_BESIDE.search, names))):
        raise _ask(table, "it is unclear which columns are the data")
    if not alike:
        request.notes.append(f"all of {listing(names)} were taken as data; FILE:NAME picks one")
    return values


def choose(tables: list[Table], request: Request, whole: Array | None = None) -> Array:
    """`whole` is all of the only table, if that has been read already."""

    def read(table: Table, columns: list[int]) -> Array:
        run = columns == list(range(columns[0], columns[-1] + 1))
        picks = slice(columns[0], columns[-1] + 1) if run else columns
        values = table.values(columns, request) if whole is None else whole[:, picks]
        last = values[-5:, -1]
        with np.errstate(all="ignore"):
            if len({*last[last.real > 0]}) == 5 and np.isclose(
                values[:-1, -1].sum(), last[-1], 1e-9, 0
            ):
                request.notes.append("its last row is the sum of the others, as a total would be")
        return values

    found = [(table, _selection(table, request.key) if request.key else None) for table in tables]
    picked = [(table, selection) for table, selection in found if selection]
    if len(picked) == 1:
        table, (columns, factor) = picked[0]
        values = read(table, columns)
        return values[:, :1] + factor * values[:, 1:] if factor else values
    if tables[1:]:
        each = "; ".join(f"line {table.numbers[0]} with {described(table)}" for table in tables)
        raise ValueError(
            f"it has several tables: {each}. Pick a column by a name that only one has, or "
            "use --skip-rows"
        )
    if request.key:
        raise _ask(tables[0], f"it has no column {request.key!r}")
    return _unpicked(tables[0], request, lambda columns: read(tables[0], columns))
