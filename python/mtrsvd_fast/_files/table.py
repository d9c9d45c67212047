"""Finds the table among a file's lines or a sheet's rows, and the names of its columns."""

from __future__ import annotations

import re
from bisect import bisect
from dataclasses import dataclass, replace
from itertools import filterfalse, zip_longest

import numpy as np

from .._support.types import Array
from . import cells, lines
from .cells import HOLE, NUMBER, Line
from .request import Request, listing
from .rows import Rows, is_title


@dataclass
class Table:
    rows: list[list[str]]
    #: Each row's line in the file.
    numbers: list[int]
    #: For each column, what the header calls it: perhaps a name and a unit. And whether it is text.
    labels: list[list[str]]
    text: list[bool]
    separator: str | None
    #: The lines before and after it.
    above: list[Line]
    below: list[Line]

    def values(self, columns: list[int], request: Request) -> Array:
        whole = columns == list(range(len(self.text)))
        rows = self.rows if whole else [[row[j] for j in columns] for row in self.rows]
        for i, row in enumerate(rows):
            if all(map(NUMBER.fullmatch, row)):
                continue
            for j, cell in zip(columns, row, strict=True):
                if not (NUMBER.fullmatch(cell) or (request.gaps and HOLE.fullmatch(cell))):
                    problem = f"{cell[:30]!r} is not a number" if cell else "is empty"
                    if cell.startswith(cells.UNCALCULATED):
                        raise ValueError(
                            f"cell {cell[2:]} holds a formula with no stored result; open the "
                            "workbook in a spreadsheet program and save it"
                        )
                    other = (
                        "--nan-policy omit"
                        if HOLE.fullmatch(cell) and not request.matrix
                        else "--skip-rows"
                    )
                    raise ValueError(
                        f"line {self.numbers[i]}, column {j + 1} {problem}; correct it, or "
                        f"use {other}"
                    )
            rows[i] = [cell if NUMBER.fullmatch(cell) else "nan" for cell in row]
        lines = cells.plain_numbers(rows, self.numbers, request.decimal)
        dtype = complex if any("j" in line for line in lines) else float
        table = np.loadtxt(lines, dtype, comments=None, delimiter="\t", ndmin=2)
        if not request.gaps and not (finite := np.isfinite(table).all(axis=1)).all():
            remedy = "replace it" + ", or use --nan-policy omit" * (not request.matrix)
            raise ValueError(
                f"line {self.numbers[np.argmin(finite)]} has NaN or infinity; {remedy}"
            )
        return table


def _core(sample: list[list[str]], rows: list[list[str]], request: Request) -> list[int]:
    """The columns that mostly hold numbers. Of several blocks with empty columns between them, it
    is the one that the key names, or else the longest."""
    blocks: list[list[int]] = [[]]
    for j, column in enumerate(zip_longest(*sample, fillvalue="")):
        filled = [cell for cell in column if cell]
        numeric = sum(
            bool(NUMBER.fullmatch(c) or HOLE.fullmatch(c) or c.startswith(cells.UNCALCULATED))
            for c in filled
        )
        if not filled:
            blocks.append([])
        elif 2 * numeric >= len(sample):
            blocks[-1].append(j)

    def claim(block: list[int]) -> tuple[bool, int]:
        columns = [[row[j] for row in rows if j < len(row)] for j in block]
        return any(map(request.names, columns)), max(sum(cells.kinds(own)) for own in columns)

    blocks = [block for block in blocks if block] or [[]]
    return max(blocks, key=claim) if blocks[1:] else blocks[0]


def _extent(found: Rows, request: Request) -> range:
    """From the first row of numbers to the last, with the faulty rows next to them."""
    rows, count, width, fits = found.rows, len(found.rows), found.width, found.fits
    first = next(filter(fits, range(count)), None)
    if first is None:
        first = next(filter(found.may_be_data, range(count)), count - 1)
    last = next(filter(fits, reversed(range(count))), first)
    for i in range(first + 1, min(last, first + 200)):  # settings above a header can look like rows
        if not cells.is_word(found.name(i - 1)) or request.names(rows[first - 1] * (first > 0)):
            break
        starts = request.names(found.own(i)) or (
            found.is_apart(i) and not found.is_words(first - 1)
        )
        if starts and found.is_words(i):
            first = next(filter(fits, range(i, count)))
            break
    usual = found.usual(range(first, last + 1))

    def belongs(i: int) -> bool:
        """It may have its label and no values."""
        empty = len(rows[i]) == width and (found.name(i) or width == 1) and not any(found.own(i))
        headed = i < first and found.is_words(i - 1) and not found.is_apart(i + 1)
        return found.may_be_data(i) or bool(
            empty and (headed or cells.shape(found.name(i)) == usual)
        )

    while (
        first and belongs(first - 1) and not (found.is_apart(first) and is_title(rows[first - 1]))
    ):
        first -= 1
    while last + 1 < count and (belongs(last + 1) or width == len(rows[last + 1]) == 1):
        last += 1
    if width == 1 < first and re.fullmatch(r"[a-z]+\.? [-+]?\d+[.,]\d+", " ".join(rows[first - 1])):
        first -= 1  # such as "about 1.5", under a header
    return range(first + found.is_header(range(first, last + 1), request), last + 1)


def _with_empty_rows(table: Table, everything: list[Line], request: Request) -> None:
    """An empty row is a row of missing values, unless a label or an axis tells the rows apart."""
    start, width = table.numbers[0], len(table.text)
    above = next((text for _, text in reversed(table.above) if text.strip()), "")
    headed = any(map(any, table.labels)) and re.fullmatch(r'[\s"]*\w[^=:]*', above)
    # Under a title, an empty row is mere spacing; under the name that was asked for, it may not be.
    leads = width == 1 and request.names(table.labels[0]) and (request.sheet or request.gaps)
    empty = [
        (number, text)
        for number, text in everything
        if start - 1 <= number < table.numbers[-1]
        and text != '""'
        and not text.strip(' \t,;|"')
        and (width == 1 or (table.separator and table.separator in text))
    ]
    if not empty or request.matrix or np.diff(table.numbers).min(initial=2) > 1:
        return
    first = np.array([cells.roughly(row[0]) for row in table.rows[:1000]])
    axis = cells.is_an_axis(first) or re.search(cells.AXES, " ".join(table.labels[0]))
    if width > 1 and (axis or any(table.text)):
        return
    for number, text in empty:
        if (number > start or leads) and (request.gaps or request.sheet or text or headed):
            at = bisect(table.numbers, number)
            table.numbers.insert(at, number)
            table.rows.insert(at, [""] * width)
        elif number > start or (number == 2 and headed):
            request.notes.append(
                f"line {number} is blank and was passed over; write nan if a value is missing there"
            )


def _are_text(rows: list[list[str]], core: list[int], span: range, request: Request) -> list[bool]:
    """Which columns are not data: labels, notes, and a few numbers beyond an empty column."""
    filled = {j: [row[j] for row in rows if row[j]] for j in span}
    empty, numeric = [j for j in span if not filled[j]], set(core)
    for j in set(span).difference(core, empty):
        beyond = any(j < k < core[0] or core[-1] < k < j for k in empty)
        if 2 * sum(cells.kinds(filled[j])) < sum(not HOLE.fullmatch(cell) for cell in filled[j]):
            continue
        if not beyond or len(filled[j]) == len(rows):
            numeric.add(j)
        elif not request.key:
            request.notes.append(
                f"the numbers beside it, in column {j - span[0] + 1}, were left out"
            )
    numeric.update(j for j in empty if min(numeric) < j < max(numeric))
    return [j not in numeric for j in span]


def find(everything: list[Line], request: Request) -> Table:
    content, usual, separator = lines.content(everything, request)
    sample = [cells.split(text, separator) for _, text in usual]
    rows = [cells.split(text, separator) for _, text in content]
    if not (core := _core(sample, rows, request)):
        raise ValueError(
            f"line {usual[0][0]}: {usual[0][1].strip()[:40]!r} is not a row of numbers; correct it"
        )
    length, label = max(sorted(map(len, sample))[len(sample) // 2], core[-1] + 1), core[0]
    while label and any(any(row[label - 1 : label]) for row in sample):
        label -= 1
    label = next((j for j in range(label) if all(any(row[j : j + 1]) for row in sample)), label)
    found = Rows(rows, [number for number, _ in content], core, label, length, bool(separator))
    extent = _extent(found, request)
    summaries = found.summaries(extent)
    body = [i for i in extent if i not in summaries]
    for i in filterfalse(found.is_aligned, body):
        k = next((k for k in body if len(rows[k]) != len(rows[i])), i)
        raise ValueError(
            f"line {found.numbers[i]} has {len(rows[i])} values and line {found.numbers[k]} has "
            f"{len(rows[k])}; correct it, or use --skip-rows"
        )

    padded = [rows[i] if len(rows[i]) >= length else rows[i] + [""] * length for i in body]
    filled = [j for j in range(length) if any(row[j] for row in padded)] or core
    margin, end = filled[0], filled[-1] + 1
    text = _are_text(padded[:: 1 + len(body) // 2000], core, range(margin, end), request)
    numbers = [found.numbers[i] for i in body]
    above = [line for line in everything if line[0] < found.numbers[extent[0]]]
    labels = lines.labels(above, separator, margin, end - margin)
    if summaries:
        left = listing([f"{found.numbers[i]} ({found.name(i)})" for i in sorted(summaries)])
        if not any(map(any, labels)):
            raise ValueError(f"line {left} looks like a summary or a setting; delete it")
        request.notes.append(f"line {left} looks like a summary or a setting, and was left out")
    if separator in (",", ";") and end < length and request.role and not request.key:
        request.notes.append("its lines end in an empty cell, which was not counted as a column")
    kept = [row[margin:end] for row in padded]
    table = Table(kept, numbers, labels, text, separator, above, content[extent.stop :])
    _with_empty_rows(table, everything, request)
    return table


def all_tables(everything: list[Line], request: Request) -> list[Table]:
    """The main table, and any others with named columns, as some instruments write."""
    tables = [main := find(everything, request)]
    for rest in (main.above, main.below):
        try:
            other = find(rest, replace(request, notes=[]))
        except ValueError:
            other = None
        if other and len(other.rows) > 2 and other.text.count(False) > 1:
            tables.append(other)
        elif rest is main.below and rest:
            request.notes.append(
                f"the text from line {rest[0][0]} on is not part of the table, and was left out"
            )
        elif other and len(main.text) == len(other.text) == 1:
            request.notes.append(
                f"the number on line {other.numbers[0]} is above the table, and was left out"
            )
    return sorted(tables, key=lambda table: table.numbers[0])
