"""A year of monitor hours for some stacks: status, substitutes and totals.

A shard needs nothing from any other, and a worker holds one at a time.
"""

from dataclasses import dataclass

import polars as pl
from polars import col

from stackledger.monitors import (
    decisions,
    hour_files,
    hour_table,
    minutes,
    pollutant_year,
    readings,
    stack_totals,
    staged_rows,
    stops,
)
from stackledger.monitors.grid import lay_out
from stackledger.reading.row_counts import OUTCOMES
from stackledger.schema import inputs, tables
from stackledger.settings import Settings
from stackledger.warehouse.cache import Cache

# What a shard is told of each stack.
FACTS = (*inputs.STACK_KEY, *stops.SERVICE, "reference_o2_pct", *readings.FOR_FLOW)
# The small tables that a shard gives beside its hours.
TABLES = {
    "stack_pollutants": stack_totals.STACK_POLLUTANTS,
    "cems_stack_months": tables.CEMS_STACK_MONTHS.schema,
    "rejects": tables.REJECTS.schema,
    "row_outcomes": OUTCOMES,
}


@dataclass(frozen=True)
class Shard:
    """`stretches` are where its stacks' rows are. `columns` are all that the year's files have."""

    key: str
    year: int
    stacks: pl.DataFrame
    stretches: pl.DataFrame
    decided: pl.DataFrame
    columns: tuple[str, ...]
    settings: Settings
    cache: Cache

    @property
    def kind(self) -> str:
        return f"hours-{self.year}"

    @property
    def pollutants(self) -> list[str]:
        return [
            name
            for name in inputs.AIR_POLLUTANTS
            if any(each.name in self.columns for each in inputs.readings(name))
        ]


def account(shard: Shard) -> None:
    """From the staged rows to the files of the shard's results, as docs/monitors.md tells it."""
    settings = shard.settings
    rows = staged_rows.read(shard.cache.path / "rows", shard.stretches)
    rows, excluded = decisions.on_rows(rows, shard.decided)
    merged = minutes.hours_of(rows, shard.year, settings)
    grid = lay_out(merged.hours, shard.stacks, shard.year)
    stopped = stops.find(grid, settings)
    grid, flow_from = readings.with_derived_flow(grid, stopped.marks, settings)
    grid = decisions.with_scaled_flow(grid, shard.decided)

    found = {name: [schema.to_frame()] for name, schema in TABLES.items()}
    found["rejects"].append(_placed(merged.conflicts, rows, shard))
    found["row_outcomes"] += [excluded, merged.outcomes]
    columns, assumed = [], []
    for pollutant in shard.pollutants:
        year = pollutant_year.work_out(grid, stopped, pollutant, shard.decided, settings)
        of_year, of_months = stack_totals.of_pollutant(grid, year, flow_from, settings)
        found["stack_pollutants"].append(of_year)
        found["cems_stack_months"].append(of_months)
        columns += hour_table.pollutant_columns(year).get_columns()
        assumed.append(year.assumed)
    decided = decisions.hours_meant(grid, shard.decided.filter(col("action") != "prefer"))
    columns.append(hour_table.notes(grid, stopped, assumed, flow_from, decided))

    with shard.cache.building(shard.kind, shard.key) as folder:
        table = tables.cems_hours(shard.pollutants, shard.columns)
        hour_files.write(hour_table.assemble(grid, columns), table, folder / "cems_hours.parquet")
        for name, parts in found.items():
            pl.concat(parts).write_parquet(folder / f"{name}.parquet")


def _placed(conflicts: pl.DataFrame, rows: pl.DataFrame, shard: Shard) -> pl.DataFrame:
    """With their enterprise, so that a run for other provinces can keep them."""
    if conflicts.is_empty():
        return conflicts
    owners = rows.filter(col("row").is_in(conflicts["row"].cast(pl.UInt32).implode())).select(
        col("file").cast(pl.String),
        col("row").cast(pl.Int64),
        enterprise_id=pl.lit(shard.stacks["enterprise_id"]).gather(col("stack")),
    )
    owned = conflicts.update(owners.unique(["file", "row"]), on=["file", "row"])
    return owned.with_columns(year=pl.lit(shard.year, pl.Int64))
