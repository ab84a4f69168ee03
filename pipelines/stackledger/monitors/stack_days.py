"""Each monitored stack's days, by which its months are spread in `inventory_daily`."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import polars as pl
from polars import col

from stackledger.schema.inputs import AIR_POLLUTANTS, STACK_KEY
from stackledger.support import database

# Each list has a value for each day: the mass that counts, the unfilled hours, the running hours.
SCHEMA = pl.Schema(
    {
        **dict.fromkeys((*STACK_KEY, "pollutant"), pl.String()),
        "kg": pl.List(pl.Float64),
        **dict.fromkeys(("unfilled", "running"), pl.List(pl.UInt8)),
    }
)


def of_hours(hours: pl.DataFrame, length: int) -> pl.DataFrame:
    """`hours` are rows of `cems_hours`: `length` of them for each stack in turn."""
    found = [SCHEMA.to_frame()]
    names = hours.select(STACK_KEY).gather_every(length)

    def by_day(values: pl.Expr) -> np.ndarray:
        days = hours.select(values).to_series().to_numpy().reshape(-1, 24)
        # This adds up short rows several times faster than `sum` does.
        sums: np.ndarray = np.einsum("ij->i", days.view(np.uint8) if days.dtype == bool else days)
        return sums.reshape(names.height, -1)

    for pollutant in (name for name in AIR_POLLUTANTS if f"{name}_status" in hours.columns):
        status = col(f"{pollutant}_status")
        days = names.with_columns(
            pollutant=pl.lit(pollutant),
            kg=by_day(col(f"{pollutant}_emitted_kg").fill_null(0)),
            unfilled=by_day(status.eq_missing("unfilled")),
            running=by_day(status.ne_missing("stopped")),
        )
        is_monitored = hours[f"{pollutant}_status"].gather_every(length).is_not_null()
        found.append(days.filter(is_monitored).cast(SCHEMA))
    return pl.concat(found)


def of_files(files: Iterable[Path]) -> pl.DataFrame:
    """The same from files of `cems_hours`, which may hold any whole days of any stacks."""
    found = [SCHEMA.to_frame()]
    parts = []
    for file in files:
        hours = database.scan_parquet(file)
        for pollutant in AIR_POLLUTANTS:
            if (name := f"{pollutant}_status") in hours.collect_schema():
                days = (
                    hours.drop_nulls(name)
                    .group_by(*STACK_KEY, day=col("time").dt.date())
                    .agg(
                        kg=col(f"{pollutant}_emitted_kg").sum(),
                        unfilled=(col(name) == "unfilled").sum(),
                        running=(col(name) != "stopped").sum(),
                    )
                )
                of_file = (
                    days.sort("day")
                    .group_by(STACK_KEY)
                    .agg(col("day").first(), "kg", "unfilled", "running")
                )
                parts.append(of_file.with_columns(pollutant=pl.lit(pollutant)).collect())
    if parts:
        whole = (
            pl.concat(parts)
            .sort("day")
            .group_by(*STACK_KEY, "pollutant")
            .agg(col("kg", "unfilled", "running").explode())
        )
        found.append(whole.cast(SCHEMA))
    return pl.concat(found)
