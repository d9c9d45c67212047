"""The cells of a text table: what parts them, and how their numbers are spelled."""

import csv
import re
from collections import Counter

import numpy as np

from .._support.types import Array

#: A line's number in its file, and its text.
Line = tuple[int, str]

_REAL = r"(?:(?:\d+[.,]?\d*|[.,]\d+)(?:[ed][-+]?\d+)?|nan|inf|infinity)"
_GROUPS = r"[1-9]\d{0,2}(?:[ ,.']\d{3})+(?:[.,]\d+)?"
NUMBER = re.compile(
    rf"(?i)[-+]?(?:{_REAL}(?:[ij]|[-+]{_REAL}[ij])?|{_GROUPS})|\([-+]?{_REAL}(?:[-+]{_REAL})?j\)"
)
#: What is left where a number should be. A line with one is data with a hole, not a header.
HOLE = re.compile(
    r"(?i)|#(n/a|div/0!|value!|ref!|num!|name\?|#+)|n[/.]?[ad]\.?|null|none|missing|-+|\?|\*{3,}"
)
#: With its address after it, this stands for a sheet's formula that has no result.
UNCALCULATED = "?="
#: Names of what tells one row from another.
AXES = (
    r"(?:^|[\W_])(?:t|x|q|f|id|time\w*|zeit|date|sec\w*|freq\w*|hz|wave\w+|depth|pos\w*|dist\w*|"
    r"angle|theta|energy|tau|index)(?:$|[\W_])"
)
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}\b.*|\d{1,2}:\d\d.*|\d{4}-\d\d")
_NEARLY = re.compile(
    r"[<>~≤≥≈$€£(]?=? ?[-+]?[.,]?\d\S*( \S+)?|(?i:overflow|ovl|err(or)?|<?lo[dq]|bdl)|\?=\w+"
)
_WORD = re.compile(r"[^\s,;|\"]+")
_THOUSANDS = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:[.,]\d+)?") for mark in " ,."
}


def is_faulty_number(cell: str) -> bool:
    """Such as <0.01 or 12 mV."""
    return bool(_NEARLY.fullmatch(cell)) and not _DATE.fullmatch(cell)


def is_word(cell: str) -> bool:
    """Neither a number, nor an attempt at one, nor a sign that one is missing."""
    return not (NUMBER.fullmatch(cell) or HOLE.fullmatch(cell) or is_faulty_number(cell))


def kinds(row: list[str]) -> tuple[bool, ...]:
    """Which cells are numbers."""
    return tuple(bool(NUMBER.fullmatch(cell)) for cell in row)


def shape(cell: str) -> str:
    """What labels such as s1 and s20 have in common."""
    return "0" if NUMBER.fullmatch(cell) else re.sub(r"\d+", "0", cell)


def roughly(cell: str) -> float:
    """Its value by the likeliest spelling, or NaN: for judging a row, never for a result."""
    digits = re.sub(r"[ ']|[.,](?=.*[.,])", "", cell).replace(",", ".")
    try:
        return value if np.isfinite(value := float(digits)) else np.nan
    except ValueError:
        return np.nan


def is_an_axis(values: Array) -> bool:
    """Evenly spaced, in itself or in its logarithm."""
    if len(values) < 4 or values.dtype.kind == "c":
        return False
    scales = (values, np.log(values)) if (values > 0).all() else (values,)
    return any(np.ptp(steps) < 0.05 * np.abs(steps).min() for steps in map(np.diff, scales))


def typical(lines: list[Line]) -> list[Line]:
    """The lines that have as many numbers as most of the file's numbers have beside them."""
    counts = [
        sum(bool(NUMBER.fullmatch(w.strip("'"))) for w in _WORD.findall(text)) for _, text in lines
    ]
    weights = Counter(
        {count: times * count**0.5 for count, times in Counter(counts).items() if count}
    )
    if not weights:
        raise ValueError("it has no line of numbers; export the data as a plain table")
    usual = weights.most_common(1)[0][0]
    # Decimal commas and grouped thousands make the count vary from line to line.
    near = [
        line
        for line, count in zip(lines, counts, strict=True)
        if count and usual / 2 <= count <= 2 * usual
    ]
    # A title may have as many numbers, but then it has other words or marks around them.
    shapes = [
        re.sub(
            r"[^\W\d]+",
            "a",
            re.sub(r"(?i)[-+]?\d[-+\d.,']*(?:[ed][-+]?\d+)?", "0", " ".join(text.split())),
        )
        for _, text in near
    ]
    common = Counter(shapes).most_common(1)[0][0]
    near = near[shapes.index(common) :] if shapes.count(common) > 1 else near
    plain = [line for line in near if not re.search(r"(?i)[a-z]{2}", line[1])]
    return plain if 2 * len(plain) >= len(near) else near


def split(text: str, separator: str | None) -> list[str]:
    if '"' in text:
        spaced = separator is None
        text = " ".join(text.split()) if spaced else text
        try:
            cells = next(csv.reader([text], delimiter=separator or " ", skipinitialspace=True))
        except csv.Error:
            cells = text.split(separator)
    else:
        cells = text.split(separator)
    return [cell.strip(" \t'") for cell in cells]


def _one_grouped_column(lines: list[Line], mark: str, picked: bool, header: str | None) -> bool:
    """Whether lines such as 1,250.5 or 1 250 are one number each, where they could be two."""
    texts = [text.strip() for _, text in lines]
    marked = [line for line, text in zip(lines, texts, strict=True) if mark in text]
    if not marked or not all(_THOUSANDS[mark].fullmatch(text.strip()) for _, text in marked):
        return False
    if len({text.count(mark) for text in texts}) > 1:
        return True
    if header is not None and mark not in header.strip():
        return True
    if picked or header is not None or len(texts) < 2:
        return False
    raise ValueError(
        f"line {marked[0][0]}: {marked[0][1].strip()!r} could be one number with grouped thousands "
        "or separate numbers; remove the grouping, or pick columns, as in FILE:2 or FILE:*"
    )


def find_separator(
    lines: list[Line], decimal: str | None, picked: bool, header: str | None
) -> str | None:
    """None stands for blanks, and a line feed for lines of one cell. `lines` are typical ones."""
    bare = [re.sub(r'"[^"]*"', "0", text) for _, text in lines]
    body = "\n".join(bare)
    for mark in ";|":
        if 2 * sum(mark in text for text in bare) > len(bare):
            return mark
    if 2 * sum("\t" in text.strip() for text in bare) > len(bare) and not re.search(
        r",\s|\s,", body
    ):
        return "\t"
    if _one_grouped_column(lines, " ", picked, header):
        return "\n"
    if "," not in body:
        return None
    if decimal == "comma":
        return "," if '",' in lines[0][1] or ',"' in lines[0][1] else None
    pointed = [text.strip() for text in bare if "." in text]
    if not decimal and pointed and all(_THOUSANDS["."].fullmatch(text) for text in pointed):
        if len(pointed) < len(bare) or (header is not None and "," not in header):
            return None
        if header is None and not picked and len(bare) > 1:
            raise ValueError(
                f"line {lines[0][0]}: {pointed[0]!r} could be two numbers, or one with grouped "
                "thousands; give --decimal point or --decimal comma"
            )
    if _one_grouped_column(lines, ",", picked or (decimal == "point" and "." not in body), header):
        return "\n"
    if "." in body and all(len(text.split()) > 1 for text in bare):
        # Numbers between blanks, where one mark groups thousands and the other is decimal.
        words = [word for word in body.split() if "," in word or "." in word]
        if any(
            all(_THOUSANDS[mark].fullmatch(word) for word in words if mark in word) for mark in ",."
        ) and all(NUMBER.fullmatch(word) for word in words if "," in word):
            return None
    if (
        decimal
        or "." in body
        or '"' in lines[0][1]
        or re.search(r"(?im)\s,|,[-+\sa-z]|[a-z],|^,|,$", body)
    ):
        return ","
    if re.search(r"\d +[-+]?\d", body):
        return None
    if any(text.count(",") > 1 for text in bare) or (header is not None and "," in header):
        return ","
    # One comma in a line: two columns of integers, or one column with decimal commas.
    if (
        not all("," in text for text in bare)
        or re.search(r",0\d|,\d+[eEdD]", body)
        or header is not None
    ):
        return None
    raise ValueError(
        f"line {lines[0][0]}: {lines[0][1].strip()!r} could be two integers or one number with a "
        "decimal comma; give --decimal point or --decimal comma"
    )


def _decimal_mark(cells: list[str], decimal: str | None) -> str | None:
    """None if the cells cannot tell."""
    if decimal:
        return "," if decimal == "comma" else "."
    votes, unsure = set(), set()
    for cell in cells:
        marks = [mark for mark in ",." if mark in cell]
        if len(marks) == 2:
            votes.add(max(marks, key=cell.rfind))
        elif marks and not _THOUSANDS[marks[0]].fullmatch(cell):
            votes.add(marks[0])
        elif marks and cell.count(marks[0]) > 1:
            votes.add("," if marks[0] == "." else ".")
        elif marks and re.search(r"\d{4}", cell):
            votes.add(marks[0])
        else:
            unsure.update(marks)
    if votes:
        return votes.pop() if len(votes) == 1 else None
    return None if "," in unsure else "."


def plain_numbers(rows: list[list[str]], numbers: list[int], decimal: str | None) -> list[str]:
    """The rows as Python spells numbers, parted by tabs. Their cells are numbers or "nan"."""
    body = "\n".join(map("\t".join, rows))
    if "," in body or decimal == "comma" or re.search(r"\.\d{3}\.", body):
        cells = body.replace("\n", "\t").split("\t")
        mark = _decimal_mark(cells, decimal)
        group = "." if mark == "," else ","
        for i, cell in enumerate(cells):
            if ("," in cell and mark is None) or (
                mark and group in cell and not _THOUSANDS[group].fullmatch(cell)
            ):
                raise ValueError(
                    f"line {numbers[i // len(rows[0])]}: in {cell!r}, it is unclear what is the "
                    "decimal mark and what groups thousands; give --decimal point or --decimal "
                    "comma, and use one mark throughout"
                )
        body = body.replace(group, "").replace(",", ".")
    elif decimal is None:
        _refuse_grouping_points(rows, numbers)
    body = body.replace(" ", "").replace("'", "").lower()
    if "d" in body or "i" in body:
        body = re.sub(r"(?<=[\d.])i\b", "j", body.replace("d", "e"))
    return body.split("\n")


def _refuse_grouping_points(rows: list[list[str]], numbers: list[int]) -> None:
    """A column such as 980, 1.250, 2.433 is whole numbers in much of the world."""
    for j in range(len(rows[0])):
        cells = (row[j] for row in rows)
        if all(re.fullmatch(r"-?(\d{1,3}|[1-9]\d{0,2}\.\d{3})", cell) for cell in cells):
            pointed = [i for i, row in enumerate(rows) if "." in row[j]]
            if pointed and any(re.fullmatch(r"-?\d{3}", row[j]) for row in rows):
                raise ValueError(
                    f"line {numbers[pointed[0]]}: the point in {rows[pointed[0]][j]!r} could be a "
                    "decimal mark or could group thousands; give --decimal point or --decimal comma"
                )
