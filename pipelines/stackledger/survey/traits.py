"""What a sector may say about its own survey rows, so that no other module needs to know it."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True)
class Traits:
    """A sector's module gives these as `TRAITS`. All of them are optional."""

    # A column that only this sector's rows fill. A row that has it is not a plain factor row.
    told_by: str | None = None
    # What a unit is called, if it must have just one row.
    one_row_for: str | None = None
    # The process that a row's stacks vent, where that is not the sector's usual one.
    stack_process: pl.Expr | None = None
    # The year's output of a row. A unit whose rows all have none stood idle.
    output: pl.Expr | None = None
    # Over a unit's rows: its output as a share of what its capacity allows.
    output_ratio: pl.Expr | None = None
    # A column of capacity in tonnes a day, and a size that no real plant has.
    daily_capacity: tuple[str, float] | None = None
    # A column that names another enterprise, whose figures this row's are worked out from.
    depends_on: str | None = None


SectorTraits = Mapping[str, Traits]


def share_of_capacity(output: str, capacity: str, days: int = 1) -> pl.Expr:
    """Over a unit's rows: the year's `output` ÷ (`days` × `capacity`). Null if either is blank."""
    most = days * pl.col(capacity).max()
    return pl.when(pl.col(output).count() > 0, most > 0).then(pl.col(output).sum() / most)
