"""A survey cell that looks like a slip, with what it may really be."""

from typing import NamedTuple

import polars as pl
from polars import col

UNIT = ("enterprise_id", "unit_id")


class Slip(NamedTuple):
    """In the rows `where` it holds, `column` may really be `other`.

    In the doubt's words, `facts` come after the row's place. They and `other` see only the rows of
    the units that have the slip.
    """

    reason: str
    column: str
    where: pl.Expr
    other: pl.Expr
    facts: tuple[pl.Expr, ...]


def number(value: pl.Expr) -> pl.Expr:
    return pl.format("number.{}", value)


def extreme(name: str, where: pl.Expr, other: pl.Expr) -> Slip:
    """One whose doubt says only what the cell is, and what it may be."""
    return Slip("extreme", name, where, other, (pl.lit(name), number(col(name)), number(other)))
