"""Text tables as people save them. They are brought to one plain form, which NumPy then reads."""

from __future__ import annotations

import codecs
import csv
import re
import unicodedata

import numpy as np

from .._support.types import Array

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = str.maketrans({"\u2212": "-", "\ufeff": None, "\x1a": None})
_WORD = re.compile(r"[^\s,;|\"']+")
_NUMBER = re.compile(r"(?i)\(?[-+]?(\.?\d[-+\d.edj]*|nan|inf|infinity)\)?")
# What a spreadsheet leaves where a number should be. Such a line is data with a hole, not a header.
_HOLE = re.compile(r"(?i)#(n/a|div/0!|value!|ref!|num!|name\?)|n/?a|null|none|-+|\?|\*{3,}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+|[-+]?\d{1,3}")
_QUOTED_COMMA = re.compile(r'"[-+]?\d+,\d[^"\s]*"')

Line = tuple[int, str]


def decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:64]:
        encoding = "utf-16-be" if data[:64:2].count(0) > data[1:64:2].count(0) else "utf-16-le"
    try:
        content = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        content = data.decode("latin-1")  # numbers are the same in every code page
    if re.search("[\x00-\x08\x0e-\x19]", content):
        raise ValueError("it is not text, .npy, .npz or .mat; save the array in one of these")
    if not content.isascii() or "\x1a" in content:
        content = unicodedata.normalize("NFKC", content).translate(_PLAIN)
    return content.replace("\r\n", "\n").replace("\r", "\n")


def _is_header(line: str) -> bool:
    """Whether a line above the numbers is words, and not numbers with a fault in them."""
    words = _WORD.findall(line)
    if all(_NUMBER.fullmatch(word) for word in words):
        return False
    cells = [cell.strip(" \"'") for cell in re.split(r"[,;\t|]", line)]
    if any(_NUMBER.fullmatch(cell) for cell in cells) and len(cells) > 1:
        return sum(bool(_NUMBER.fullmatch(word)) for word in words) * 2 < len(words)
    faulty = sum(bool(re.match(r"[-+]?\.?\d", word) or _HOLE.fullmatch(word)) for word in words)
    return faulty * 3 <= len(words) * 2 and not re.fullmatch(r"[-+]?[\d.,]+ \S+", line.strip())


def _data_lines(content: str, skip_rows: int | None) -> list[Line]:
    """The numbered lines below any header, less comments and blank lines."""
    lines = []
    for number, line in list(enumerate(content.split("\n"), 1))[skip_rows:]:
        if "#" in line or "%" in line:
            line = re.sub(r"(?i)^\s*%.*|(^|(?<=\s))#(?!n/a|[a-z/0]+[!?]).*", "", line)
        if line.strip(" \t,;|\"'") and not re.fullmatch(r"\s*[-=_`]{3}[-=_`\s,;]*", line):
            lines.append((number, line))
    start = next((i for i, (_, line) in enumerate(lines) if not _is_header(line)), len(lines))
    if start == len(lines):
        raise ValueError("it has no line of numbers")
    return lines[start:]


def _comma_is_decimal(lines: list[Line], body: str) -> bool:
    """For a table whose cells are not parted by semicolons, tabs or bars."""
    if "." in body:
        return False
    if _QUOTED_COMMA.search(body):
        return True
    if re.search(r'(?m)[\s"],|,[-+\s"]|^,|,$', body):
        return False
    if re.search(r"\d +[-+]?\d", body):
        return True
    if any(line.count(",") > 1 for _, line in lines):
        return False
    # One comma in a line: two columns of integers, or one column with decimal commas.
    if not all("," in line for _, line in lines) or re.search(r",0\d", body):
        return True
    number, line = lines[0]
    raise ValueError(
        f"line {number}: {line.strip()!r} could be two integers or one number with a decimal "
        "comma; give --decimal point or --decimal comma"
    )


def _split(lines: list[Line], decimal: str | None) -> tuple[list[str], str | None]:
    """The lines with decimal points and no quotes, and what parts their cells."""
    body = "\n".join(line for _, line in lines)
    separator = next((mark for mark in ";|" if re.search(rf"\{mark}.*\d", body)), None)
    if separator is None and "\t" in body and not re.search(r",\s|\s,", body):
        separator = "\t"
    if "," in body:
        if decimal is None and separator:
            words = _WORD.findall(body.replace(",", "_"))
            if "." in body or all(_GROUPED.fullmatch(word.replace("_", ",")) for word in words):
                number, line = next(item for item in lines if "," in item[1])
                raise ValueError(
                    f"line {number}: a comma in {line.strip()[:40]!r} could be a decimal mark or "
                    "could group thousands; remove the grouping, or give --decimal comma"
                )
        if decimal == "comma" or (not decimal and (separator or _comma_is_decimal(lines, body))):
            if "." in body:
                raise ValueError("it has points as well as decimal commas; remove the grouping")
            if '",' in body or ',"' in body:
                body, separator = "\n".join(map(";".join, csv.reader(body.split("\n")))), ";"
            body = body.replace(",", ".")
        elif separator is None:
            if _QUOTED_COMMA.search(body):
                raise ValueError(
                    "a quoted number has a comma in it; remove the grouping of thousands"
                )
            separator = ","
    body = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", body) if "d" in body or "D" in body else body
    body = body.replace('"', "").replace("'", "")
    if separator == "\t" and not re.search(r"\t *\t", body):
        separator = None
    rows = body.split("\n")
    return [row.rstrip(" \t;" + (separator or "")) for row in rows], separator


def _first_fault(lines: list[Line], rows: list[str], separator: str | None) -> str:
    width = len(rows[0].split(separator))
    for (number, _), row in zip(lines, rows, strict=True):
        cells = row.split(separator)
        for column, cell in enumerate(cells, 1):
            try:
                (complex if "j" in cell else float)(cell)
            except ValueError:
                problem = f"{cell.strip()[:30]!r} is not a number" if cell.strip() else "is empty"
                return f"line {number}, column {column} {problem}; correct it, or use --skip-rows"
        if len(cells) != width:
            return f"line {number} has {len(cells)} values and line {lines[0][0]} has {width}"
    return "it is not a table of numbers"


def read_table(content: str, decimal: str | None, skip_rows: int | None) -> tuple[Array, list[str]]:
    """The table, and notes on lines that may have been misjudged."""
    lines = _data_lines(content, skip_rows)
    rows, separator = _split(lines, decimal)
    dtype = complex if any("j" in row for row in rows) else float
    try:
        table = np.loadtxt(rows, dtype, comments=None, delimiter=separator, ndmin=2)
    except ValueError:
        raise ValueError(_first_fault(lines, rows, separator)) from None
    if not (finite := np.isfinite(table).all(axis=1)).all():
        raise ValueError(
            f"line {lines[np.argmin(finite)][0]} has NaN or infinity; replace or remove it"
        )
    notes = []
    if all(re.search(r"[,;]\s*$", line) for _, line in lines):
        notes.append("every line ends in an empty cell, which was not counted as a column")
    if skip_rows is None and len(table) > 1 and table.shape[1] > 2:
        for labels, what in ((table[0], "first row"), (table[:, 0], "first column")):
            if len(labels) > 2 and labels[0] in (0, 1) and (np.diff(labels) == 1).all():
                notes.append(f"its {what} counts up in ones; if these are labels, remove them")
    return table, notes
