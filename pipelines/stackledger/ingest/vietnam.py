"""Vietnamese station files: one every five minutes, named Province_Facility_Station_time.txt."""

import re
from functools import cache

import polars as pl

from stackledger.ingest.entries import Entry
from stackledger.ingest.source import Field, Layout, Source

_NAME = r"([^/]+)_\d{14}\.[^./]+(?:\.gz)?$"
_LINE = re.compile(r"^[^\t\n]+\t[^\t\n]*\t[^\t\n]*\t *\d{14} *\t", re.MULTILINE)
_NAMES = ("pollutant", "value", "value_unit", "time", "status")
_STATUS = {"00": "N", "01": "C", "02": "D", "0": "N", "1": "C", "2": "D"}


@cache
def _layout(encoding: str) -> Layout:
    fields = tuple(Field(name, place) for place, name in enumerate(_NAMES))
    # The sixth cell is for a tab at the end of the line.
    return Layout("hours", "CSV", fields, 6, 5, "Vietnam", encoding, separator="\t")


def recognise(entry: Entry, sample: str, encoding: str) -> Source | None:
    """Their rejected rows are weighed against all the station's, as one file has so few."""
    named = re.search(_NAME, entry.name)
    if named and _LINE.search(sample, 0, 4000):
        return Source(entry, entry.name, _layout(encoding), whole=named[1])
    return None


def reshape(cells: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    return cells.with_columns(
        pl.col("status").str.strip_chars().replace(_STATUS),
        pl.col("value").str.replace(r"^(\s*-?\d+),(\d+\s*)$", "${1}.${2}"),
        pl.when(pl.col("value").str.contains(r"^\s*-?[1-9]\d{0,2},\d{3}\s*$"))
        .then(pl.format("the comma in {} may be for decimals or thousands", "value"))
        .alias("fault#value"),
        monitor_id=pl.col("file").str.extract(_NAME),
    )
