"""A `monitored` row only places a unit. Its gaps stand until a monitor's figures come."""

import polars as pl

from stackledger.methods.figures import Tables
from stackledger.schema.inputs import MAIN_POLLUTANTS


def estimate(rows: pl.DataFrame, tables: Tables) -> pl.LazyFrame:
    return (
        rows.lazy()
        .select("year", "enterprise_id", "unit_id", "process")
        .unique()
        .join(pl.LazyFrame({"pollutant": MAIN_POLLUTANTS}), how="cross")
        .with_columns(
            method=pl.lit("cems"),
            match=pl.lit("gap"),
            flags=pl.lit("no_monitor"),
            note=pl.lit("the unit is accounted by monitor only, and has no valid hour of this"),
        )
    )
