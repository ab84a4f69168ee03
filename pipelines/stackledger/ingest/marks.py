"""What a monitor's status marks mean."""

import polars as pl

from stackledger import reference
from stackledger.ingest.cells import named
from stackledger.schema.inputs import STATE
from stackledger.settings import Settings


def meaning(marks: pl.Series, settings: Settings) -> pl.Series:
    """Null for a blank. A mark that is not listed is invalid; 正常(N) is known by either part."""
    listed = reference.table("monitors/flags").select("flag", "meaning").rows()
    meanings = {reference.fold(mark): means for mark, means in (*listed, *settings.flags.items())}
    distinct = marks.drop_nulls().unique().rename("mark").to_frame()
    mark = pl.col("mark").cast(pl.String)
    parts = mark.str.normalize("NFKC").str.extract_groups(r"^(.+)\((.+)\)$").struct
    means = distinct.select(
        pl.coalesce(
            *(named(each, meanings) for each in (mark, parts["2"], parts["1"])), pl.lit("invalid")
        )
    )
    if distinct.is_empty():
        return pl.repeat(None, len(marks), dtype=STATE, eager=True)
    return marks.replace_strict(
        distinct["mark"], means.to_series(), default=None, return_dtype=STATE
    )
