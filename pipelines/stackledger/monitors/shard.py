"""A year of monitor hours for some stacks: status, substitutes and totals.

A shard needs nothing from any other, and a worker holds one at a time.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl
from polars import col

from stackledger.monitors import (
    decisions,
    hour_doubts,
    hour_files,
    hour_table,
    merging,
    pollutant_year,
    readings,
    stack_days,
    stack_totals,
    staged_rows,
    stops,
)
from stackledger.monitors.grid import Grid, lay_out
from stackledger.monitors.pollutant_year import PollutantYear
from stackledger.monitors.repeats import Merged
from stackledger.monitors.rules.flow_faults import FlowFaults
from stackledger.monitors.rules.status import States
from stackledger.monitors.stops import Stops
from stackledger.reading.row_counts import OUTCOMES
from stackledger.schema import inputs, tables
from stackledger.settings import Settings
from stackledger.standards.units import KG_PER_T
from stackledger.warehouse.cache import Cache

# What a shard is told of each stack.
FACTS = (
    *inputs.STACK_KEY,
    *stops.SERVICE,
    "reference_o2_pct",
    "expected_flow_nm3_h",
    *readings.FOR_FLOW,
)
# The small tables that a shard gives beside its hours.
TABLES = {
    "stack_pollutants": stack_totals.STACK_POLLUTANTS,
    "cems_stack_months": tables.CEMS_STACK_MONTHS.schema,
    "stack_days": stack_days.SCHEMA,
    "hour_doubts": hour_doubts.SCHEMA,
    # The masses as they were handed to the files, for a check against the totals.
    "hour_file_sums": pl.Schema({"pollutant": pl.String, "tonnes": pl.Float64}),
    "rejects": tables.REJECTS.schema,
    "row_outcomes": OUTCOMES,
}
_QUARTERS = "quarters.txt"


@dataclass(frozen=True)
class Shard:
    """`stretches` are where its stacks' rows are. `columns` are all that the year's files have.

    Only the year's first `length` hours count. `undelivered` are the months that no stack has.
    """

    key: str
    year: int
    length: int
    undelivered: tuple[int, ...]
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
    def quarters_kind(self) -> str:
        return f"quarters-{self.year}"

    def quarters(self) -> list[str]:
        """The keys of its files of hours, if the cache has them and all the rest."""
        if not self.cache.has(self.kind, self.key):
            return []
        keys = (
            (self.cache.folder(self.kind, self.key) / _QUARTERS).read_text(encoding="utf-8").split()
        )
        return keys if all(self.cache.has(self.quarters_kind, key) for key in keys) else []

    @property
    def pollutants(self) -> list[str]:
        return [
            name
            for name in inputs.AIR_POLLUTANTS
            if any(each.name in self.columns for each in inputs.readings(name))
        ]


class _Worked(NamedTuple):
    merged: Merged
    grid: Grid
    stopped: Stops
    flow_from: States | None
    faults: FlowFaults
    years: list[PollutantYear]


def _work_out(rows: pl.DataFrame, shard: Shard, *, last_wins: bool = False) -> _Worked:
    """From rows to each pollutant's hours, in the order that docs/monitors.md tells."""
    settings = shard.settings
    merged = merging.hours_of(rows, shard.year, settings, shard.length, last_wins=last_wins)
    grid = lay_out(merged.hours, shard.stacks, shard.year, shard.length)
    stopped = stops.find(grid, shard.undelivered, settings)
    grid, flow_from = readings.with_derived_flow(grid, stopped.marks, settings)
    grid = decisions.with_scaled_flow(grid, shard.decided)
    cleaned = {name: readings.of_pollutant(grid, name, settings) for name in shard.pollutants}
    faults = readings.faults_of_flow(grid, stopped.marks, cleaned.values())
    years = [
        pollutant_year.work_out(grid, stopped, name, own, faults, shard.decided, settings)
        for name, own in cleaned.items()
    ]
    return _Worked(merged, grid, stopped, flow_from, faults, years)


def account(shard: Shard) -> None:
    """From the staged rows to the files of the shard's results."""
    rows = staged_rows.read(shard.cache.path / "rows", shard.stretches)
    rows, excluded = decisions.on_rows(rows, shard.decided)
    worked = merged, grid, stopped, flow_from, _, years = _work_out(rows, shard)

    found = {name: [schema.to_frame()] for name, schema in TABLES.items()}
    found["rejects"].append(_placed(merged.conflicts, rows, shard))
    found["row_outcomes"] += [excluded, merged.outcomes]
    found["hour_doubts"] += _doubts(worked, rows, shard)
    decided = decisions.hours_meant(grid, shard.decided.filter(col("action") != "prefer"))
    columns = [hour_table.notes(grid, stopped, years, flow_from, decided)]
    for year in years:
        of_year, of_months = stack_totals.of_pollutant(grid, year, flow_from, shard.settings)
        found["stack_pollutants"].append(of_year)
        found["cems_stack_months"].append(of_months)
        columns += hour_table.pollutant_columns(year).get_columns()
    hours = hour_table.assemble(grid, columns)
    found["stack_days"].append(stack_days.of_hours(hours, shard.length))

    sums = {name: hours[f"{name}_emitted_kg"].sum() / KG_PER_T for name in shard.pollutants}
    found["hour_file_sums"].append(
        pl.DataFrame(list(sums.items()), TABLES["hour_file_sums"], orient="row")
    )

    table, starts = (
        tables.cems_hours(shard.pollutants, shard.columns),
        grid.month_starts[::3].tolist(),
    )
    keys = hour_files.keep_quarters(
        hours, table, starts, shard.length, shard.cache, shard.quarters_kind
    )
    with shard.cache.building(shard.kind, shard.key) as folder:
        (folder / _QUARTERS).write_text(" ".join(keys), encoding="utf-8")
        for name, parts in found.items():
            pl.concat(parts).write_parquet(folder / f"{name}.parquet", compression="snappy")


def _doubts(worked: _Worked, rows: pl.DataFrame, shard: Shard) -> Iterator[pl.DataFrame]:
    disputed, year_hours = worked.merged.disputed, inputs.hours_in(shard.year)
    others = worked.years
    if not disputed.is_empty():
        in_dispute = col("stack").is_in((disputed["slot"] // year_hours).unique().implode())
        others = _work_out(rows.filter(in_dispute), shard, last_wins=True).years
    for year, other in zip(worked.years, others, strict=True):
        disputes = (
            [] if other is year else hour_doubts.of_disputes(year, other, disputed, year_hours)
        )
        yield hour_doubts.of_pollutant(worked.grid, year, worked.faults, disputes, shard.settings)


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
