"""Excel workbooks, through openpyxl. A sheet is read as a text table is."""

import re
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from .._support import memory
from .._support.types import Array
from . import cells, text
from .request import Request, optional


def _spelled(value: object) -> str:
    """As a cell between tabs."""
    if isinstance(value, float):  # with an exponent, the point cannot be taken to group thousands
        return re.sub(r"^-?[1-9]\d{,2}\.\d{3}$", r"\g<0>e0", repr(value))
    cell = "" if value is None else " ".join(str(value).split())
    return '"' + cell.replace('"', '""') + '"' if cell.startswith('"') else cell


def _sheets(file: IO[bytes], results: bool) -> dict[str, Any]:
    """Those that hold anything, with their formulas or with the results of those."""
    book = optional("openpyxl", "excel").load_workbook(file, read_only=True, data_only=results)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs declare the wrong ones
    return {sheet.title: sheet for sheet in book.worksheets}


def _uncalculated(formulas: Any, results: Any, archive: zipfile.ZipFile) -> list[Any]:
    """The formulas that no spreadsheet program has worked out.

    Some writers store 0 for them all, and ask for the workbook to be calculated when it is opened.
    """
    pairs = [
        (formula, result)
        for rows in zip(formulas.rows, results.rows, strict=True)
        for formula, result in zip(*rows, strict=True)
        if formula.data_type == "f"
    ]
    stale = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    stale = stale if all(result.value in (0, None) for _, result in pairs) else None
    return [f for f, result in pairs if stale or (result.value is None and result.data_type == "n")]


def read(path: Path, archive: zipfile.ZipFile, request: Request) -> Array:
    memory.require(
        8.0 * sum(m.file_size for m in archive.infolist()), "this workbook", "save it as CSV"
    )
    parts = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
    calculates = any(re.search(rb"<(\w+:)?f[ >/]", archive.read(part)) for part in parts)
    with open(path, "rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions
        sheets = {
            title: sheet
            for title, sheet in _sheets(file, False).items()
            if any(value is not None for row in sheet.values for value in row)
        }
        if len(sheets) == 1 and (request.key or "").partition(":")[0] not in sheets:
            name, key = next(iter(sheets)), request.key
        else:
            name, key = request.pick(sheets, "sheet")
        sheet = _sheets(file, True)[name] if calculates else sheets[name]
        rows = [[*map(_spelled, row)] for row in sheet.values]
        for cell in _uncalculated(sheets[name], sheet, archive) if calculates else []:
            rows[cell.row - 1][cell.column - 1] = cells.UNCALCULATED + cell.coordinate
    width = max(map(len, rows))
    content = "\n".join("\t".join(row + [""] * (width - len(row))) for row in rows)
    return text.from_lines(text.decode(content.encode()), replace(request, key=key, sheet=True))
