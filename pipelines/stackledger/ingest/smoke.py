"""US EPA hourly data in the SMOKE layout: no header, masses in pounds, −9 for missing."""

import re
from pathlib import Path
from statistics import mode

import polars as pl

from stackledger.ingest.source import Source
from stackledger.schema.inputs import ENTERPRISE, HOURS, STACK
from stackledger.schema.model import Column

KG_PER_POUND = 0.45359237
_MISSING = -9
# Plant, unit, date and hour; then eleven fields, and perhaps the flow and a trailing separator.
_RECORD = re.compile(r" *\d+([,;\t])[^,;\t]+\1 *\d{5,6}\1 *\d{1,2}(?:\1[^,;\t]*){11,13}")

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


def recognise(path: Path, name: str, encoding: str, sample: str) -> Source | None:
    """A file is in this layout if most of its first lines are records."""
    lines = [line for line in sample.replace('"', "").splitlines() if line.strip()[:1] not in "#"]
    lines = lines[:20]
    records = [record for line in lines if (record := _RECORD.fullmatch(line))]
    if 2 * len(records) <= len(lines):
        return None
    places = dict(zip((column.name for column in COLUMNS), (0, 1, 2, 3, 4, 5, 7), strict=True))
    separator = records[0][1]
    width = mode(record.string.count(separator) + 1 for record in records)
    return Source(path, name, HOURS, encoding, places, width, width, "SMOKE", separator)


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
