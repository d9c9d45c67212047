"""The command line's files, each with the flags that apply to it."""

from argparse import Namespace
from typing import Any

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
            or (role in ("b", "image") and flags.nan_policy == "omit")
        )
        request = Request(key, role, decimal, skip_rows, gaps)
        array = reader.read(path, request)
        self.notes += [f"{path}: {note}" for note in request.notes]
        return array

    def finish(self) -> None:
        for name in self._unused:
            raise ValueError(
                f"--skip-rows or --decimal names {name!r}, which is not one of the inputs"
            )
