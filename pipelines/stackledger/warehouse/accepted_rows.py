"""A count of each file's good rows, by year and enterprise, for the `files` table."""

import polars as pl

ACCEPTED = pl.Schema(
    {
        "file": pl.String,
        "year": pl.Int64,
        "enterprise_id": pl.String,
        "rows": pl.Int64,
        "hourly": pl.Boolean,
    }
)


def accepted(rows: pl.DataFrame, *, hourly: bool) -> pl.DataFrame:
    """A count of good rows. What becomes of an hourly one is settled with its stack's."""
    counts = rows.group_by("file", "year", "enterprise_id").len("rows")
    return counts.with_columns(hourly=hourly).cast(ACCEPTED)
