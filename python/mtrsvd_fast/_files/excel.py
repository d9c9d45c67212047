"""Excel workbooks, through openpyxl. A sheet is read as a text table is."""

import warnings
import zipfile
from dataclasses import replace
from pathlib import Path

from .._support import memory
from .._support.types import Array
from . import text
from .request import Request, optional


def _spelled(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.17e}"  # with an exponent, the point cannot be taken to group thousands
    return "" if value is None else " ".join(str(value).split()).replace("|", "/").replace(";", ",")


def read(path: Path, archive: zipfile.ZipFile, request: Request) -> Array:
    memory.require(
        8.0 * sum(m.file_size for m in archive.infolist()), "this workbook", "save it as CSV"
    )
    with open(path, "rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions
        book = optional("openpyxl", "excel").load_workbook(file, read_only=True, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs declare the wrong ones
            if any(value is not None for row in sheet.values for value in row):
                sheets[sheet.title] = sheet
        if len(sheets) == 1 and (request.key or "").partition(":")[0] not in sheets:
            name, key = next(iter(sheets)), request.key
        else:
            name, key = request.pick(sheets, "sheet")
        rows = [[*map(_spelled, row)] for row in sheets[name].values]
    width = max(map(len, rows)) + 1
    content = "\n".join("|".join(row + [""] * (width - len(row))) for row in rows)
    return text.from_lines(text.decode(content.encode()), replace(request, key=key))
