"""Which of the rows in and around a table are data, and which are headers, totals or settings."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._support.types import Array
from . import cells
from .cells import HOLE, NUMBER
from .request import Request

_SUM = r"(?:sub|grand)?\W?total[es]?|sum(?:me|a)?|gesamt\w*|somm[ae]|overall|σ"
_MEAN = r"means?|av(?:erage|g)|mittel(?:wert)?|durchschnitt|moyenne|media|promedio"
#: Labels that are surely those of a summary, those that hint at a sum or a mean, and at any.
SUMMARY = re.compile(rf"(?i)(?:{_SUM}|{_MEAN}|median|summary|std|st\w*\W*dev\w*)\W*(\(.*)?")
_ADDS = re.compile(rf"(?i)\b(?:{_SUM}|{_MEAN}|all)(?!\w)")
_STATISTIC = re.compile(rf"{_ADDS.pattern}|\b(?:median|st?d\w?|sem?|m(?:in|ax)(?:imum)?|count|n)\b")
_CORNER = re.compile(rf"(?i){cells.AXES}|\b(?:name|sample|label|station|site|run|nm|year|day)\b")


@dataclass
class Rows:
    rows: list[list[str]]
    #: Each row's line in the file.
    numbers: list[int]
    #: The columns that the table's rows have numbers in, its first one, and its rows' length.
    core: list[int]
    label: int
    width: int
    #: Whether marks part the cells, so that a note at the end of a row shifts none of them.
    parted: bool

    def own(self, i: int) -> list[str]:
        return [self.rows[i][j] if j < len(self.rows[i]) else "" for j in self.core]

    def name(self, i: int) -> str:
        return "".join(self.rows[i][self.label : self.label + 1])

    def values(self, chosen: Sequence[int]) -> Array:
        rows = [[*map(cells.roughly, self.own(i))] for i in chosen]
        return np.reshape(rows, (-1, len(self.core)))

    def is_words(self, i: int) -> bool:
        return i >= 0 and all(map(cells.is_word, self.own(i)))

    def is_apart(self, i: int) -> bool:
        """Whether a line was passed over above it, in a file that does not do so throughout."""
        steps = np.diff(self.numbers[max(i - 3, 0) : i + 3])
        return i > 0 and self.numbers[i] - self.numbers[i - 1] > steps.min()

    def usual(self, body: range) -> str:
        """The shape that most labels have, if they are numbered, or else ""."""
        shapes = Counter(cells.shape(self.name(i)) for i in body[:: 1 + len(body) // 2000])
        shape, times = shapes.most_common(1)[0]
        numbered = "0" in shape and self.core != [self.label]
        return shape if numbered and 2 * times > shapes.total() else ""

    def fits(self, i: int) -> bool:
        whole = len(self.rows[i]) >= self.width and not any(self.rows[i][self.width :])
        return whole and all(map(NUMBER.fullmatch, self.own(i)))

    def is_aligned(self, i: int) -> bool:
        """Whether its cells are under the table's columns. It may have a note, or lack one."""
        row, extra = self.rows[i], self.rows[i][self.width :]
        if len(row) >= self.width and not any(extra):
            return True
        noted = self.parted and len(row) > self.core[-1] and not any(cells.kinds(extra[:1]))
        return noted and not any(map(cells.is_word, self.own(i)))

    def may_be_data(self, i: int) -> bool:
        """Whether a line next to the table is a row of it with a fault, and not words."""
        filled, own = [cell for cell in self.rows[i] if cell], self.own(i)
        if filled and all(map(NUMBER.fullmatch, filled)):
            return any(own) or not self.is_aligned(i)
        if not self.is_aligned(i):
            return max(len(filled), self.width) < 3 and cells.is_faulty_number(" ".join(filled))
        numeric = sum(bool(NUMBER.fullmatch(c) or cells.is_faulty_number(c)) for c in own)
        holes = sum(bool(c and HOLE.fullmatch(c)) for c in own)
        return holes == len(own) or (
            numeric > 0
            and 2 * (numeric + holes) >= len(own)
            and bool(own[0] or numeric == len(own) - 1)
        )

    def is_header(self, body: range, request: Request) -> bool:
        """Whether the first row names the columns by numbers, as "t, 450, 500" does.

        That takes two signs of three: its label is unlike the others, its label is a common
        heading, and its numbers are in order and unlike those below. One sign may raise a doubt.
        """
        top, below, name = body[0], body[1:200], self.name(body[0])
        if not below or self.core == [self.label]:
            return False
        words = [j for j, c in zip(self.core, self.own(top), strict=True) if cells.is_word(c)]
        if request.names([self.rows[top][j] for j in words]):
            return True
        odd = self.usual(below) not in ("", cells.shape(name)) and not cells.is_faulty_number(name)
        known = bool(_CORNER.search(name))
        if self.is_words(top - 1):
            return known and self.label in words
        values = self.values([top, *below])[:, int(self.core[0] == self.label and odd) :]
        first, rest = values[0, np.isfinite(values[0])], values[1:, np.isfinite(values[0])]
        if not name and any(np.array_equal(first, np.arange(first.size) + s) for s in (0, 1)):
            return odd or self.label not in self.core  # as pandas numbers the columns
        ordered = first.size > 1 and abs(np.sign(np.diff(first)).sum()) == first.size - 1
        low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
        far = ordered and len(rest) > 3 and (abs(first - high) > 10 * (high - low)).all()
        whole = not (first % 1).any() and 2 * np.count_nonzero(rest % 1 > 0) > rest.size
        if odd + known + (far or (whole and (ordered or known))) > 1 and not NUMBER.fullmatch(name):
            return True
        if request.skip_rows is None and (words or (whole and far) or (odd and ordered and far)):
            j = words[0] if words else self.core[-1]
            raise ValueError(
                f"line {self.numbers[top]}, column {j + 1} {self.rows[top][j]!r} could be in a "
                f"header or in the data; use --skip-rows {self.numbers[top]} for a header, or "
                f"{self.numbers[top] - 1} for data"
            )
        return False

    def summaries(self, body: range) -> set[int]:
        """Totals, means and the like, and settings below the table. Doubtful ones are refused."""
        usual, span = self.usual(body), range(max(self.label - 1, 0), self.core[-1] + 2)
        odd = {i for i in body if not usual or cells.shape(self.name(i)) != usual}
        sure = {
            i
            for j in set(span).difference(self.core[1:])
            for i in body
            if j < len(row := self.rows[i]) and row[j][:1].isalpha() and SUMMARY.fullmatch(row[j])
        }
        named = sure | {i for i in odd if _STATISTIC.search(self.name(i))}
        named = named if 2 * len(named - odd) < len(body) > len(named) + 1 else set()
        ends = (i + 1 for i in reversed(body) if i not in named and not (usual and i in odd))
        end = next(ends, body.stop)
        if not usual and self.label not in self.core and len({*map(self.name, body)}) == len(body):
            # Names with no pattern cannot tell a short last block from the rest.
            gaps = [i for i in body[1:] if self.numbers[i] > self.numbers[i - 1] + 1]
            end = gaps[0] if len(gaps) == 1 and 4 * (body.stop - gaps[0]) <= len(body) else end
        shapes = Counter(cells.shape(self.name(i)) for i in range(end, body.stop))
        suspects, found, start = sorted({*named, *range(end, body.stop)[:20]}), set[int](), 0
        values = self.values(body if suspects else [])
        plain = values[[i - body.start for i in body[: len(values)] if i < end and i not in named]]
        for i in suspects:
            at, name = i - body.start, self.name(i)
            alone = i >= end and shapes[cells.shape(name)] == 1
            tolerance = 5e-3 if i in sure or (alone and i in named) else 1e-9
            sums = any(_sums_up(values[at], own, tolerance) for own in (values[start:at], plain))
            adds = i in sure or not name or _ADDS.search(name)
            start, apart = at + 1, alone and self.is_apart(i) and sum(cells.kinds(self.own(i))) == 1
            if i in found or (sums and adds) or (apart and usual):
                found.update(range(i, body.stop) if i >= end else [i])
            elif (
                (alone and (sums or apart or (self.label in self.core and cells.is_word(name))))
                or (i in named and i >= end and (i in sure or usual or body.stop - end > 1))
                or (i in sure and (usual or not at or "total" in name.lower()))
            ):
                raise ValueError(
                    f"line {self.numbers[i]}: {name!r} could be a row of data, or a summary or a "
                    "setting; delete the row, or label and place it as the others are"
                )
        return found


def _sums_up(row: Array, others: Array, tolerance: float) -> bool:
    """Whether each number in `row` is the sum or the mean of its column in `others`."""
    row, others = row[np.isfinite(row)], others[:, np.isfinite(row)]
    total = np.nansum(others, axis=0)
    near = np.isclose([total, total / np.isfinite(others).sum(axis=0).clip(1)], row, tolerance, 0)
    return bool(len(others) > 1 and row.any() and near.any(axis=0).all())


def is_title(row: list[str]) -> bool:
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
