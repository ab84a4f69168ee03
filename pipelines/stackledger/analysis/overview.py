"""A warehouse's releases at a glance."""

import polars as pl
from polars import col

from stackledger.schema import tables
from stackledger.schema.inputs import MAIN_POLLUTANTS
from stackledger.warehouse import access, history
from stackledger.warehouse.layout import Release, Warehouse


def overview(warehouse: Warehouse) -> pl.DataFrame:
    current = warehouse.pointed_at()
    return pl.concat(_years_of(each, each == current) for each in history.releases(warehouse))


def _years_of(release: Release, is_current: bool) -> pl.DataFrame:
    def total(pollutant: str) -> pl.Expr:
        emitted = col("emitted").filter(pollutant=pollutant)
        return pl.when(emitted.count() > 0).then(emitted.sum()).alias(f"{pollutant}_t")

    totals = (
        access.scan(release, tables.INVENTORIES[0])
        .group_by("year")
        .agg(*map(total, MAIN_POLLUTANTS), col("gap_count").sum())
    )
    labels = [release.made(year)["label"] for year in release.years]
    years = pl.LazyFrame({"year": release.years, "label": pl.Series(labels, dtype=pl.String)})
    return (
        years.join(totals, on="year", how="left", maintain_order="left")
        .select(
            pl.lit(release.path.name).alias("release"),
            pl.lit(is_current).alias("current"),
            pl.exclude("label"),
            "label",
        )
        .collect()
    )
