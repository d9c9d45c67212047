"""The command line's files, each with the flags that apply to it."""

from argparse import Namespace
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._files import reader
from .._files.request import Request


class Reader:
    def __init__(self, flags: Namespace) -> None:
        self._flags, self._unused = (
            flags,
            {name for name, _ in flags.decimal + flags.skip_rows if name},
        )
        #: What was passed over that could have been data.
        self.notes: list[str] = []
        #: The number of readings, and those of them that --rows keeps.
        self._rows: tuple[int, Any] | None = None

    def _setting(self, given: list[tuple[str, Any]], names: tuple[str, ...]) -> Any:
        """The one for this file or its role, or else the one for all."""
        self._unused -= set(names)
        settings = dict(given)
        return next((settings[name] for name in (*names, "") if name in settings), None)

    def read(self, source: str, role: str) -> Any:
        (path, key), flags = reader.locate(source), self._flags
        names = source, str(path), path.name, role
        decimal, skip_rows = (
            self._setting(given, names) for given in (flags.decimal, flags.skip_rows)
        )
        gaps = (
            role == "noise_std"
            or role in ("lower", "upper")
            or (role in ("b", "image", "table") and flags.nan_policy == "omit")
        )
        request = Request(key, role, decimal, skip_rows, gaps)
        array = reader.read(path, request)
        self.notes += [f"{path}: {note}" for note in request.notes]
        return array

    def vector(self, source: str, role: str, rows: int | None = None) -> Any:
        """A row or a column as a vector. A row is left alone if the matrix has only that one."""
        array = self.read(source, role)
        array = array.toarray() if sp.issparse(array) and 1 in array.shape else array
        flat = array.ndim == 2 and (array.shape[1] == 1 or (len(array) == 1 and rows != 1))
        return array.reshape(-1) if flat else array

    def number_or_file(self, source: str | None, role: str) -> Any:
        try:
            return None if source is None else float(source)
        except ValueError:
            return self.vector(str(source), role)

    def choose_rows(self, array: Any) -> Any:
        """Applies --rows to an array with a row for each reading."""
        if not (runs := self._flags.rows):
            return array
        count = array.shape[0]
        if (last := max(max(first, end or 0) for first, end in runs)) > count:
            raise ValueError(
                f"--rows goes up to {last}, and there are only {count} rows; end it at {count}"
            )
        kept = np.zeros(count, bool)
        for first, end in runs:
            kept[first - 1 : end] = True
        self._rows = count, np.flatnonzero(kept)
        return self.same_rows(array)

    def same_rows(self, values: Any) -> Any:
        """The rows that were chosen, if it has one for each reading."""
        if self._rows is None or np.shape(values)[:1] != self._rows[:1]:
            return values
        return (sp.csr_array(values) if sp.issparse(values) else values)[self._rows[1]]

    def finish(self) -> None:
        for name in self._unused:
            raise ValueError(
                f"--skip-rows or --decimal names {name!r}, which is not one of the inputs; "
                "name a file as you gave it, or A or b"
            )
