"""Monitor hours, streamed from text to typed rows one bounded batch at a time."""

from collections.abc import Iterable, Iterator

import polars as pl

from stackledger.ingest import smoke
from stackledger.ingest.batches import Batch, batches
from stackledger.ingest.source import Source
from stackledger.schema.inputs import FIRST_YEAR, HOURS, LAST_YEAR
from stackledger.settings import Settings

_IN_THE_YEARS = pl.col("year").is_between(FIRST_YEAR, LAST_YEAR)
_ON_THE_HOUR = pl.col("time") == pl.col("time").dt.truncate("1h")


def reported_columns(sources: Iterable[Source]) -> list[str]:
    """The columns of the hourly table that at least one of these files fills."""
    reported = {*HOURS.key, "flow_nm3_h", "flag"}
    for source in sources:
        reported.update(smoke.PROVIDES if source.layout == "SMOKE" else source.columns)
    return [name for name in HOURS.names if name in reported]


def read_hours(source: Source, settings: Settings) -> Iterator[Batch]:
    is_smoke = source.layout == "SMOKE"
    columns, required = (smoke.COLUMNS, smoke.REQUIRED) if is_smoke else (HOURS.columns, HOURS.key)
    time, written_in = pl.col("time"), "date" if is_smoke else "time"
    for batch in batches(source, columns, required, settings.effective("utc_offset_hours")):
        if is_smoke:
            batch.rows = smoke.as_hours(batch.rows)
            batch.refuse(time.is_null(), "date", "not a date written as YYMMDD")
        batch.rows = batch.rows.with_columns(year=time.dt.year().cast(pl.Int64))
        batch.refuse(~_IN_THE_YEARS, written_in, f"not in the years {FIRST_YEAR} to {LAST_YEAR}")
        batch.refuse(~_ON_THE_HOUR, written_in, "not the start of an hour")
        yield batch


def placed_rows(batch: Batch, columns: list[str]) -> pl.DataFrame:
    """The rows whose stack and hour are known, ordered so that a range of stacks is quick to read.

    A rejected row stays, with no values: its hour is invalid, and must not pass for one that the
    export left out because the plant was stopped.
    """
    rows = batch.rows.with_columns(rejected=batch.refused).filter(
        pl.all_horizontal(pl.col(HOURS.key).is_not_null()), _IN_THE_YEARS, _ON_THE_HOUR
    )
    has_flags = pl.lit("flag" in rows.columns)
    rows = HOURS.pad(rows).select(*columns, "year", "file", "row", "rejected", has_flags=has_flags)
    if rows["rejected"].any():
        values = [name for name in columns if name not in HOURS.key]
        rows = rows.with_columns(pl.when(~pl.col("rejected")).then(pl.col(values)).name.keep())
    return rows.sort("enterprise_id", maintain_order=True)
