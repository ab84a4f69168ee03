"""Every hour of a year for some stacks, whether or not a file has a row for it."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
import polars as pl

from stackledger.monitors import periods
from stackledger.monitors.rules.status import Counts, Flags, Floats
from stackledger.schema import tables
from stackledger.schema.inputs import AIR_POLLUTANTS


@dataclass(frozen=True)
class Grid:
    """`frame` has the hours of each of `stacks` in turn, with their rows' values.

    Arrays have a row for each stack and a column for each of `times`. `absent` marks the hours
    that no file has a row for.
    """

    stacks: pl.DataFrame
    times: pl.Series
    frame: pl.DataFrame
    absent: Flags

    @property
    def shape(self) -> tuple[int, int]:
        return self.stacks.height, len(self.times)

    @cached_property
    def month_starts(self) -> Counts:
        return np.flatnonzero(np.diff(self.times.dt.month().to_numpy(), prepend=0))

    @cached_property
    def stack_numbers(self) -> pl.Series:
        """For each row of `frame`, its row in `stacks`."""
        return pl.Series(np.repeat(np.arange(self.shape[0], dtype=np.uint32), self.shape[1]))

    def values(self, name: str) -> Floats | None:
        """A column as an array, or None if it is empty throughout."""
        if name not in self.frame.columns or not self.frame[name].count():
            return None
        if name not in self._arrays:
            self._arrays[name] = self.frame[name].to_numpy().reshape(self.shape)
        return self._arrays[name]

    @cached_property
    def _arrays(self) -> dict[str, Floats]:
        return {}

    @cached_property
    def is_spread(self) -> Flags | None:
        """The hours that share a day's or a month's total, if any do."""
        if "note" not in self.frame.columns:
            return None
        spread = self.frame["note"].is_in(list(periods.NOTES.values())).fill_null(False)
        return spread.to_numpy().reshape(self.shape) if spread.any() else None

    def with_facts(self, *names: str) -> pl.DataFrame:
        """`frame` with these columns of `stacks`, for formulas that are Polars expressions."""
        padded = tables.cems_hours(AIR_POLLUTANTS).pad(self.frame)
        facts = self.stacks.select(names)[self.stack_numbers]
        return padded.with_columns(facts, stack=self.stack_numbers)


def lay_out(rows: pl.DataFrame, stacks: pl.DataFrame, year: int, length: int) -> Grid:
    """Each of `rows` goes to its `slot`, which numbers the stacks' hours from 0.

    The grid has the year's first `length` hours.
    """
    times = pl.datetime_range(datetime(year, 1, 1), datetime(year, 12, 31, 23), "1h", eager=True)
    row_of_slot = np.full(stacks.height * len(times), -1, np.int32)
    row_of_slot[rows["slot"].to_numpy()] = np.arange(rows.height, dtype=np.int32)
    if length < len(times):
        times, row_of_slot = (
            times[:length],
            row_of_slot.reshape(stacks.height, -1)[:, :length].ravel(),
        )
    absent = row_of_slot < 0
    places = pl.Series(row_of_slot.view(np.uint32))
    if absent.any():
        places = places.set(pl.Series(absent), None)
    frame = rows.drop("slot").select(pl.all().gather(places))
    return Grid(stacks, times, frame, absent.reshape(stacks.height, -1))
