"""The lines of a table: which are comments, and how the others are cut into cells."""

import re

from . import cells
from .cells import Line
from .request import Request

_COMMENT = re.compile(
    r"(?i)\s*(?:%|//|!|;[^-+\d;\s\".,]|; +[a-z*]|#(?!n/a|[a-z/0]+[!?]|#+(?:[,;\t]|$)))"
)
_TRAILING = re.compile(r"(?i)\s+(?:#(?!n/a|[a-z/0]+[!?]|##)|%|//|!)\s*[^\s,;|].*")
# A mark within a label that has more cells after it, as in "Run #1, 2.5" or "5 % NaCl,2.5".
_WITHIN = re.compile(r"(?i)[a-z]{2} +[#%!/].*[,;\t|]|[#%!/].*[,;\t|]\"?[-+]?\.?\d")
_RULER = re.compile(r"[-=_`+|:\s,;\"']*")
_PAIR = re.compile(
    r"\(\s*([-+]?[\d.]+(?:[eEdD][-+]?\d+)?)\s*,\s*([-+]?[\d.]+(?:[eEdD][-+]?\d+)?)\s*\)"
)
_SPACED_COMPLEX = re.compile(r"(?<=[\d.]) *([-+]) +(?=[\d.]+(?:[eE][-+]?\d+)?[ij]\b)")
_LEDGER = re.compile(r'(^|[,;\t"])(?:\((\d[\d.,]*)\)|(\d+(?:\.\d+)?)-)(?=$|[,;\t"])')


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


def _without_comments(lines: list[Line], sheet: bool) -> list[Line]:
    """Nor blank lines and rulers. A line of one quoted blank is an empty cell."""
    found = []
    for number, text in lines:
        if text.strip() in ('""', "-") or not (_COMMENT.match(text) or _RULER.fullmatch(text)):
            trails = not sheet and re.search(r"[#%!]|//", text) and not _WITHIN.search(text)
            found.append((number, _TRAILING.sub("", text) if trails else text))
    return found


def _labelled_like_comments(
    lines: list[Line], usual: list[list[str]], separator: str | None, sheet: bool
) -> list[Line]:
    """Those of these comments that are rows whose label starts with a mark, as "#2 again" does."""
    kinds = {cells.kinds(row) for row in usual}
    labels, found = {cells.shape(row[0]) for row in usual}, []
    for number, text in lines:
        if cells.kinds(row := cells.split(text, separator)) not in kinds:
            continue
        if (label := row[0].lstrip("#%/!; ")) and cells.shape(label) in labels:
            continue  # a row that was commented out
        if sheet or re.match(r"#\d", row[0]):
            found.append((number, text))
        elif separator and re.match(r"[#%/!]+\w", row[0]):
            raise ValueError(
                f"line {number}: {row[0]!r} could start a comment or a row; put a blank after the "
                "mark, or quotes around the label"
            )
    return found


def content(everything: list[Line], request: Request) -> tuple[list[Line], list[Line], str | None]:
    """The lines that have cells, a sample of the table's, and what parts their cells."""
    lines = _without_comments(everything, request.sheet)
    marked = [line for line in everything if _COMMENT.match(line[1])]
    if len(runs := [line for line in marked if re.match(r"#\d", line[1])]) > len(lines) and not any(
        any(cells.kinds(text.replace(",", " ").split())) for _, text in lines
    ):
        lines = sorted(lines + runs)  # every label is like #1
    usual = cells.typical(lines[:: 1 + len(lines) // 2000])
    above = next((text for number, text in reversed(lines) if number < usual[0][0]), "")
    header = above if re.match(r'["\s]*[^\W\d]', above) and len(above.split()) < 4 else None
    separator = (
        "\t"
        if request.sheet
        else cells.find_separator(usual, request.decimal, request.key is not None, header)
    )
    if marked := [line for line in marked if line[0] > lines[0][0] or line in runs[-1:]]:
        sample = [cells.split(text, separator) for _, text in usual]
        lines = sorted({*lines, *_labelled_like_comments(marked, sample, separator, request.sheet)})
    return lines, usual, separator


def labels(above: list[Line], separator: str | None, margin: int, width: int) -> list[list[str]]:
    """From the last lines above the table that have a cell for each column."""
    found: list[list[str]] = [[] for _ in range(width)]
    for _, text in [line for line in above if not _RULER.fullmatch(line[1])][:-4:-1]:
        text = re.sub(r"^\s*(?:[#%!]|//) +|^[#%]|^Definition=", "", text)
        spellings = [plain := cells.split(text, separator)[margin:]]
        if separator is None:
            spellings += [
                re.split(r"\s{2,}|\t", text.strip()),
                re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", text),
            ]
        # Notes and settings may stand beside a header.
        beside = (separator and not found[0]) or (plain[-1:] == ["0"] and len(plain) > 20)
        whole = (s for s in spellings if len(s) >= width and (beside or not any(s[width:])))
        row = next(whole, None)
        if row is None and not found[0] and len(plain) == width - 1 and '"' in text:
            row = ["", *plain]  # R leaves out the cell above the names of the rows
        if row is not None and (width <= 2 or sum(map(bool, row[:width])) > 1):
            for own, cell in zip(found, row, strict=False):
                own.insert(0, cell)
        elif found[0]:
            break
    return found
