"""Finds the table among a file's lines: its rows, and the names of its columns."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from .._support.types import Array
from . import cells
from .cells import HOLE, NUMBER, Line
from .request import Request

_COMMENT = re.compile(
    r"(?i)\s*(?:%|//|!|;[^-+\d;\s\".,]|; +[a-z*]|#(?!n/a|[a-z/0]+[!?]|#+(?:[,;\t]|$)))"
)
_TRAILING = re.compile(r"(?i)\s+(?:#(?!n/a|[a-z/0]+[!?]|##)|%|//|!)\s*[^\s,;|].*")
_RULER = re.compile(r"[-=_`+|:\s,;\"']*")
_PAIR = re.compile(
    r"\(\s*([-+]?[\d.]+(?:[eEdD][-+]?\d+)?)\s*,\s*([-+]?[\d.]+(?:[eEdD][-+]?\d+)?)\s*\)"
)
_SPACED_COMPLEX = re.compile(r"(?<=[\d.]) *([-+]) +(?=[\d.]+(?:[eE][-+]?\d+)?[ij]\b)")

_LEDGER = re.compile(r'(^|[,;\t"])(?:\((\d[\d.,]*)\)|(\d+(?:\.\d+)?)-)(?=$|[,;\t"])')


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


def _with_signs_in_front(line: str) -> str:
    """Ledgers write (1.5) or 1.5- for a negative number. A line of (1), (2) is labels."""
    if re.fullmatch(r'(?:[\s,;"]*\(\d+\))+[\s,;"]*', line):
        return line
    if ";" in line or "\t" in line:  # a comma is then part of a number
        line = re.sub(r"(^|[;\t])(\d[\d.,]*)-(?=$|[;\t])", r"\1-\2", line)
    return _LEDGER.sub(lambda match: f"{match[1]}-{match[2] or match[3]}", line)


def numbered(content: str, skip_rows: int | None) -> list[Line]:
    # (2,5) is a complex number, unless it is among decimal commas and so is a ledger's -2.5.
    if "(" in content and not re.search(
        r"\d,\d", _PAIR.sub("", content) if "." not in content else ""
    ):
        content = _PAIR.sub(lambda m: f"{m[1]}{'+' * (m[2][0] not in '+-')}{m[2]}j", content)
    if re.search(r"\d[-)]", content):
        content = "\n".join(map(_with_signs_in_front, content.split("\n")))
    if "i" in content or "j" in content:
        content = _SPACED_COMPLEX.sub(r"\1", content)
    return list(enumerate(content.split("\n"), 1))[skip_rows:]


def _content(lines: list[Line]) -> list[Line]:
    """Without comments, blank lines and rulers. A line of one quoted blank is an empty cell."""
    found = []
    for number, text in lines:
        if text.strip() in ('""', "-"):
            found.append((number, text))
        elif not (_COMMENT.match(text) or _RULER.fullmatch(text)):
            found.append(
                (number, _TRAILING.sub("", text) if re.search(r"[#%!]|//", text) else text)
            )
    return found


def _trimmed(row: list[str], width: int) -> list[str]:
    """With empty cells added or dropped at its end, to reach this width."""
    return row[:width] if not any(row[width:]) else row


def _labels(above: list[Line], separator: str | None, margin: int, width: int) -> list[list[str]]:
    """From the last lines above the table that have a cell for each column."""
    labels: list[list[str]] = [[] for _ in range(width)]
    for _, text in [line for line in above if not _RULER.fullmatch(line[1])][:-4:-1]:
        text = re.sub(r"^\s*(?:[#%!]|//) +|^[#%]|^Definition=", "", text)
        spellings = [cells.split(text, separator)[margin:]]
        if separator is None:
            spellings += [
                re.split(r"\s{2,}|\t", text.strip()),
                re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", text),
            ]
        spellings += (
            [[*spellings[0][:-1]]] if spellings[0][-1:] == ["0"] and len(spellings[0]) > 20 else []
        )
        row = next((r for r in (_trimmed(s, width) for s in spellings) if len(r) == width), None)
        if row is None and not labels[0] and len(spellings[0]) == width - 1 and '"' in text:
            row = ["", *spellings[0]]  # R leaves out the cell above the names of the rows
        if row is None or (width > 2 and sum(map(bool, row)) < 2):
            if any(labels):
                break
            continue
        for own, cell in zip(labels, row, strict=True):
            own.insert(0, cell)
    return labels


def _may_be_data(row: list[str], text: list[bool]) -> bool:
    """Whether a line next to the table is a row of it with a fault, and not words."""
    filled = [cell for cell in row if cell]
    if filled and all(map(NUMBER.fullmatch, filled)):
        return True
    if len(row) != len(text):
        return 0 < len(filled) < 3 and len(text) < 3 and cells.is_faulty_number(" ".join(filled))
    own = [cell for cell, words in zip(row, text, strict=True) if not words]
    numeric = sum(bool(NUMBER.fullmatch(c) or cells.is_faulty_number(c)) for c in own)
    holes = sum(bool(c and HOLE.fullmatch(c)) for c in own)
    return holes == len(own) or (
        numeric > 0
        and 2 * (numeric + holes) >= len(own)
        and bool(own[0] or numeric == len(own) - 1)
    )


def _is_title(row: list[str]) -> bool:
    """Such as "Run 7, core 2", which can have as many cells as the rows below it."""
    words = [c for c in row if c[:1].isalpha() and not (NUMBER.fullmatch(c) or HOLE.fullmatch(c))]
    return (
        bool(row)
        and len(words) > 1
        and row[0] == words[0]
        and all(
            re.search(r"[^\W\d]{2,} \d", " ".join(row[i : i + 2])) for i in map(row.index, words)
        )
    )


def _is_index_header(row: list[str]) -> bool:
    """As pandas writes above a matrix: a blank, then the columns' numbers."""
    return (
        len(row) > 1
        and row[0] == ""
        and any(row[1:] == [str(start + j) for j in range(len(row) - 1)] for start in (0, 1))
    )


def find(everything: list[Line], request: Request) -> Table:
    lines = _content(everything)
    usual = cells.typical(lines[:: 1 + len(lines) // 2000])
    before = [text for number, text in lines if number < usual[0][0]][-1:]
    header = (
        before[0]
        if before and re.match(r'["\s]*[^\W\d]', before[0]) and len(before[0].split()) < 4
        else None
    )
    separator = cells.find_separator(usual, request.decimal, request.key is not None, header)
    sample = [cells.split(text, separator) for _, text in usual]
    filled = [[j for j, cell in enumerate(row) if cell] for row in sample]
    margin = min(own[0] for own in filled)
    ends = sorted(own[-1] + 1 for own in filled)
    width = (
        max(ends[len(ends) // 2], min(ends[-1], sorted(map(len, sample))[len(ends) // 2])) - margin
    )
    sample = [row[margin : margin + width] for row in sample if len(row) >= margin + width]
    text = [
        2 * sum(bool(NUMBER.fullmatch(c) or HOLE.fullmatch(c)) for c in column) < len(sample)
        for column in zip(*sample, strict=True)
    ]
    if all(text):
        raise ValueError(
            f"line {usual[0][0]}: {usual[0][1].strip()[:40]!r} is not a row of numbers; correct it"
        )

    rows = [cells.split(line, separator) for _, line in lines]
    rows = [row if any(row[:margin]) else _trimmed(row[margin:], width) for row in rows]

    def fits(row: list[str]) -> bool:
        own = [cell for cell, words in zip(row, text, strict=False) if not words]
        return len(row) == width and all(map(NUMBER.fullmatch, own))

    first = next((i for i, row in enumerate(rows) if fits(row)), None)
    last = next((i for i in reversed(range(len(rows))) if fits(rows[i])), None)
    if first is None or last is None:
        first = last = lines.index(usual[-1])
    blank = {number for number, line in everything if not line.strip()}
    while first and _may_be_data(row := rows[first - 1], text):
        if _is_index_header(row) or (lines[first - 1][0] + 1 in blank and _is_title(row)):
            break
        first -= 1
    while last + 1 < len(rows) and (
        _may_be_data(rows[last + 1], text) or (width == 1 and len(rows[last + 1]) == 1)
    ):
        last += 1
    if (
        width == 1
        and first > 1
        and re.fullmatch(r"[a-z]+\.? [-+]?\d+[.,]\d+", lines[first - 1][1].strip())
    ):
        first -= 1  # such as "about 1.5", under a header
    body, numbers = rows[first : last + 1], [number for number, _ in lines[first : last + 1]]
    for row, number in zip(body, numbers, strict=True):
        if len(row) != len(body[0]) or len(row) != width == len(body[-1]):
            other = (numbers[0], len(body[0])) if number > numbers[0] else (numbers[-1], width)
            raise ValueError(
                f"line {number} has {len(row)} values and line {other[0]} has {other[1]}; "
                "correct it, or use --skip-rows"
            )
    above = [line for line in everything if line[0] < numbers[0]]
    below = lines[last + 1 :]
    if (
        separator in (",", ";")
        and len(sample[0]) < len(cells.split(usual[0][1], separator)) - margin
        and request.role
        and not request.key
    ):
        request.notes.append("its lines end in an empty cell, which was not counted as a column")
    if (
        width == 1
        and 0 < len(gaps := [n - 1 for n in numbers if n - 1 in blank]) < len(numbers) / 2
        and (gaps[-1] > numbers[0] or gaps[0] == 2)
    ):
        request.notes.append(
            f"line {gaps[-1]} is blank and was passed over; write nan if a value is missing there"
        )
    return Table(
        body, numbers, _labels(above, separator, margin, width), text, separator, above, below
    )


def all_tables(lines: list[Line], request: Request) -> list[Table]:
    """The main table, and any others with named columns, as some instruments write."""
    tables = [main := find(lines, request)]
    for rest in (main.above, main.below):
        try:
            other = find(rest, request)
        except ValueError:
            other = None
        if other and len(other.rows) > 2 and other.text.count(False) > 1:
            tables.append(other)
        elif rest is main.below and rest:
            request.notes.append(
                f"the text from line {rest[0][0]} on is not part of the table, and was left out"
            )
        elif (
            other
            and (stray := [n for n, t in _content(rest) if NUMBER.fullmatch(t.strip())])
            and len(main.text) == 1
        ):
            request.notes.append(
                f"the number on line {stray[0]} is above the table, and was left out"
            )
    return sorted(tables, key=lambda table: table.numbers[0])
