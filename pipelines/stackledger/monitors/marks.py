"""What a monitor's status marks mean."""

import re

import polars as pl

from stackledger.schema.inputs import STATE
from stackledger.settings import Settings
from stackledger.standards import reference


def meaning(marks: pl.Series, settings: Settings) -> pl.Series:
    """Null for a blank. A mark that is not listed is invalid; 正常(N) is known by either part."""
    listed = reference.table("monitors/flags").select("flag", "meaning").rows()
    meanings = {reference.fold(mark): means for mark, means in (*listed, *settings.flags.items())}

    def of(mark: str) -> str:
        parts = re.fullmatch(r"(.+)\((.+)\)", folded := reference.fold(mark))
        names = (folded, parts[2], parts[1]) if parts else (folded,)
        return next((meanings[name] for name in names if name in meanings), "invalid")

    coded = marks.cast(pl.Categorical)
    distinct = coded.unique().drop_nulls()
    codes = distinct.to_physical()
    by_code = pl.repeat(None, max(codes, default=0) + 1, dtype=pl.String, eager=True)
    by_code = by_code.scatter(codes, pl.Series([of(mark) for mark in distinct], dtype=pl.String))
    return by_code.cast(STATE).gather(coded.to_physical())


def says(rows: pl.DataFrame, column: str, state: str, settings: Settings) -> pl.Expr:
    """Whether each row's mark means `state`. Where there is no such column, none does."""
    if column not in rows.columns:
        return pl.lit(False)
    return pl.lit(meaning(rows[column], settings).eq_missing(state))
