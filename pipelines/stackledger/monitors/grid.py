"""Every hour of a year for some stacks, whether or not a file has a row for it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import DTypeLike

from stackledger.monitors import periods
from stackledger.monitors.coded import Coded
from stackledger.monitors.packing import Piece
from stackledger.monitors.rules.status import Counts, Flags, Floats
from stackledger.schema import tables
from stackledger.schema.inputs import AIR_POLLUTANTS, HOURS, hours_in

_KEPT = [name for name in (*HOURS.names, "note", "file") if name not in HOURS.key]
# Shorter runs, on average, are not worth moving as runs.
_ROWS_IN_A_RUN = 300
_Places = slice | Counts


class Calendar(NamedTuple):
    """The hours of a year that count, and where each month begins among them."""

    year: int
    times: np.ndarray
    month_starts: Counts

    @classmethod
    def of(cls, year: int, length: int) -> "Calendar":
        months = (np.datetime64(str(year), "M") + np.arange(12)).astype("datetime64[h]")
        starts = (months - months[0]).astype(np.int64)
        return cls(year, months[0] + np.arange(length), starts[starts < length])

    @property
    def quarter_starts(self) -> Counts:
        return self.month_starts[::3]

    @property
    def last_month_gone(self) -> float:
        """The share of the last month that counts."""
        start = self.times[self.month_starts[-1]]
        end = (start.astype("datetime64[M]") + 1).astype(start.dtype)
        return float((self.times[-1] + 1 - start) / (end - start))


@dataclass(frozen=True)
class Grid:
    """Each array has a row for each of `stacks`, and a column for each hour of the calendar.

    `numbers` and `texts` have the columns that any row fills. `rows` has each hour's row in its
    file, and 0 where no file has one.
    """

    stacks: pl.DataFrame
    calendar: Calendar
    numbers: dict[str, Floats]
    texts: dict[str, Coded]
    rows: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return self.stacks.height, len(self.calendar.times)

    @cached_property
    def absent(self) -> Flags:
        absent: Flags = self.rows == 0
        return absent

    @cached_property
    def is_spread(self) -> Flags | None:
        """The hours that share a day's or a month's total, if any do."""
        if "note" not in self.texts:
            return None
        said = tuple(periods.NOTES.values())
        spread = self.texts["note"].mapped(lambda note: note.startswith(said), np.bool_)
        return spread if spread.any() else None

    def with_facts(self, *names: str) -> pl.DataFrame:
        """The numbers with these columns of `stacks`, for formulas that are Polars expressions."""
        stack = np.repeat(np.arange(self.shape[0], dtype=np.uint32), self.shape[1])
        columns = {name: values.ravel() for name, values in self.numbers.items()}
        hours = pl.DataFrame(columns | {"stack": stack}, nan_to_null=True)
        return tables.cems_hours(AIR_POLLUTANTS).pad(hours).hstack(self.stacks.select(names)[stack])


def lay_out(rows: Sequence[Piece], slots: Counts, stacks: pl.DataFrame, calendar: Calendar) -> Grid:
    """Each of `rows` goes to its slot: its stack's number × the year's hours + its hour.

    No two have the same slot. Those that lie beyond the calendar are left out.
    """
    shape = stacks.height, len(calendar.times)
    own_slots = np.split(slots, np.cumsum([len(piece) for piece in rows])[:-1]) if rows else []
    moves = [_moves(each, hours_in(calendar.year), shape[1]) for each in own_slots]
    is_full = sum(count for count, _ in moves) == shape[0] * shape[1]

    def placed(chunks: Iterable[np.ndarray], dtype: DTypeLike, blank: float) -> np.ndarray:
        every = np.empty(shape, dtype) if is_full else np.full(shape, blank, dtype)
        flat = every.ravel()
        for values, (_, own) in zip(chunks, moves, strict=True):
            for source, target in own:
                flat[target] = values[source]
        return every

    numbers, texts = {}, {}
    for name in _KEPT:
        if not any(piece.fills(name) for piece in rows):
            continue
        if HOURS.schema.get(name) == pl.Float64:
            numbers[name] = placed((piece.numbers(name) for piece in rows), np.float64, np.nan)
        else:
            codes, words = Coded.of_each(rows, name)
            texts[name] = Coded(placed(codes, codes[0].dtype, 0), words)
    places = placed((piece.numbers("row") for piece in rows), np.uint32, 0)
    return Grid(stacks, calendar, numbers, texts, places)


def _moves(slots: Counts, whole: int, length: int) -> tuple[int, list[tuple[_Places, _Places]]]:
    """How many rows lie within the first `length` of the `whole` year's hours, and where they go.

    Most rows follow one another, and a run of them is moved much quicker than its rows one by one.
    """
    starts = np.flatnonzero(np.diff(slots, prepend=-2) != 1)
    if len(starts) * _ROWS_IN_A_RUN > len(slots):
        if length == whole:
            return len(slots), [(slice(None), slots)]
        stacks = slots // whole
        within = np.flatnonzero(slots - stacks * whole < length)
        return len(within), [(within, (slots - stacks * (whole - length))[within])]
    moves: list[tuple[_Places, _Places]] = []
    count = 0
    for start, end in pairwise([*starts.tolist(), len(slots)]):
        # A run may go on from one stack's last hour to the next one's first.
        while start < end:
            stack, hour = divmod(int(slots[start]), whole)
            size, first = max(min(end - start, length - hour), 0), stack * length + hour
            moves.append((slice(start, start + size), slice(first, first + size)))
            count, start = count + size, start + whole - hour
    return count, moves
