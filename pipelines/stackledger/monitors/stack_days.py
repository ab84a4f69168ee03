"""Each monitored stack's days, by which its months are spread in `inventory_daily`."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import polars as pl
from polars import col

from stackledger.monitors.pollutant_year import PollutantYear
from stackledger.monitors.rules.status import STOPPED, Floats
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


def of_pollutant(stacks: pl.DataFrame, year: PollutantYear, emitted_kg: Floats) -> pl.DataFrame:
    """`emitted_kg` has each hour's mass that counts, or NaN."""
    known = np.nan_to_num(emitted_kg) if len(year.unfilled) else emitted_kg
    # This adds up short rows several times faster than `sum` does.
    kg = np.einsum("ij->i", known.reshape(-1, 24))
    unfilled, stopped = (
        np.bincount(slots // 24, minlength=len(kg)).astype(np.uint8)
        for slots in (year.unfilled, year.hours.slots(STOPPED))
    )
    days = {"kg": kg, "unfilled": unfilled, "running": 24 - stopped}
    rows = pl.DataFrame(
        {
            **{name: stacks[name] for name in STACK_KEY},
            "pollutant": [year.pollutant] * stacks.height,
            **{name: each.reshape(stacks.height, -1) for name, each in days.items()},
        }
    )
    return (rows if year.is_monitored.all() else rows.filter(year.is_monitored)).cast(SCHEMA)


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
