"""What is asked of a file, and how one of its several arrays is picked."""

import importlib
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

#: The spellings of the decimal marks.
MARKS = {"point": "point", "comma": "comma", ".": "point", ",": "comma"}


@dataclass(frozen=True)
class Request:
    #: What follows the colon in FILE:KEY.
    key: str | None = None
    #: The argument that the array is for, such as "A" or "b"; None if that is not known.
    role: str | None = None
    decimal: str | None = None
    skip_rows: int | None = None
    #: Whether cells may be empty or NaN.
    gaps: bool = False
    #: Whether the lines are a sheet's rows, whose cells are parted by tabs and hold no comments.
    sheet: bool = False
    #: Collects what was passed over that could have been data.
    notes: list[str] = field(default_factory=list)

    @property
    def matrix(self) -> bool:
        return self.role in ("A", "L", "C", "noise_cov", "psf", "image")

    def names(self, cells: list[str]) -> bool:
        """Whether the key asks for one of these by name."""
        wanted = {bare(part) for part in [self.key or "", *(self.key or "").split(",")]}
        return any(bare(cell) in wanted for cell in cells if cell[:1].isalpha())

    def pick(self, names: Collection[str], kind: str = "array") -> tuple[str, str | None]:
        """The name that the key starts with and the key's rest; else the only name, or the
        role's."""
        if self.key is not None:
            for name in sorted(names, key=len, reverse=True):
                if self.key == name or self.key[: len(name) + 1] in (name + mark for mark in ":./"):
                    return name, self.key[len(name) + 1 :] or None
        elif self.role and self.role in names:
            return self.role, None
        elif len(names) == 1:
            return next(iter(names)), None
        held, wanted = listing(sorted(names)) or "none", self.key or self.role
        problem = f"it has no {kind} {wanted!r}" if wanted else f"it has no single {kind}"
        raise ValueError(f"{problem}; it holds {held}. Write FILE:NAME")

    def refuse_key(self) -> None:
        if self.key is not None:
            raise ValueError(f"it holds a single array, so leave out ':{self.key}'")


def bare(name: str) -> str:
    """Whatever its case, and without a unit."""
    return re.split(r"\s*[(\[/]", name.strip().lower())[0]


def refuse_field(name: str, rest: str | None) -> None:
    if rest:
        raise ValueError(f"{name} has no fields, so leave out {rest!r}")


def listing(items: list[str]) -> str:
    return ", ".join(items[:40]) + f" and {len(items) - 40} more" * (len(items) > 40)


def optional(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this format needs {module.partition('.')[0]}; install it, or this package's "
            f"{extra} extra"
        ) from error
