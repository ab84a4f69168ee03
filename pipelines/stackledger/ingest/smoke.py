"""US EPA hourly data in the SMOKE layout: no header, masses in pounds, −9 for missing."""

import re
from pathlib import Path

import polars as pl

from stackledger.ingest.source import Source
from stackledger.schema.inputs import ENTERPRISE, HOURS, STACK
from stackledger.schema.model import Column

KG_PER_POUND = 0.45359237
_MISSING = -9
_RECORD = re.compile(r'\s*"?\d+"?,[^,]+,\s*"?\d{5,6}"?,\s*\d{1,2}(,[^,]*){11,12}')

# The first eight fields, but for the NOx rate. Load, heat input, EPA's own codes for measured or
# substituted values, and flow follow; the hour's masses already reflect them.
COLUMNS = (
    ENTERPRISE,
    STACK,
    Column("date", "id", "YYMMDD"),
    Column("hour", "integer", "Hour of the day", minimum=0, maximum=23),
    Column("nox_lb", "number", "The hour's NOx", "lb"),
    Column("so2_lb", "number", "The hour's SO2", "lb"),
    Column("operating_time", "number", "Share of the hour that the unit ran"),
)
REQUIRED = ("enterprise_id", "stack_id", "date", "hour")
PROVIDES = ("flag", "nox_kg", "so2_kg")


def recognises(sample: str) -> bool:
    """Most of the first lines are records, and the file has no header of ours."""
    lines = [line for line in sample.splitlines() if line.strip() and line[0] != "#"][:20]
    records = [line for line in lines if _RECORD.fullmatch(line)]
    return 2 * len(records) > len(lines) and "enterprise" not in lines[0].lower()


def source(path: Path, name: str, encoding: str) -> Source:
    places = dict(zip((column.name for column in COLUMNS), (0, 1, 2, 3, 4, 5, 7), strict=True))
    return Source(path, name, HOURS, encoding, places, width=16, least_cells=15, layout="SMOKE")


def as_hours(rows: pl.DataFrame) -> pl.DataFrame:
    """The masses are the hour's totals, so they are not multiplied by operating time."""
    day = pl.col("date").str.zfill(6).str.to_date("%y%m%d", strict=False)
    return rows.with_columns(
        *(
            (pl.when(pounds != _MISSING).then(pounds) * KG_PER_POUND).alias(f"{pollutant}_kg")
            for pollutant, pounds in (("nox", pl.col("nox_lb")), ("so2", pl.col("so2_lb")))
        ),
        time=day.cast(pl.Datetime("us")) + pl.duration(hours="hour"),
        flag=pl.when(pl.col("operating_time") == 0).then(pl.lit("stopped")),
    )
