"""What moved between two releases or two years, and why."""

from dataclasses import dataclass

import polars as pl
from polars import col

from stackledger import database, reference
from stackledger.errors import WarehouseError
from stackledger.schema import tables
from stackledger.warehouse import access, history
from stackledger.warehouse.layout import Release, Warehouse

LEVELS = {
    "national": (),
    "province": ("province_code",),
    "sector": ("sector",),
    "enterprise": ("enterprise_id",),
}
PARTS = ("added", "removed", "activity", "coefficient_or_control", "measurement", "method")
_NOISE = 1e-11


@dataclass(frozen=True)
class Side:
    release: Release
    year: int

    @property
    def gap_fill(self) -> str | None:
        has_year = self.year in self.release.years
        return self.release.made(self.year)["settings"]["gap_fill"] if has_year else None


def sides(
    warehouse: Warehouse, before: str | None, after: str | None, year: int | None
) -> list[tuple[Side, Side]]:
    """Each is a release, by name or number, or a year of the current one."""
    current = access.current_release(warehouse)
    if (
        before
        and after
        and all(len(name) == 4 and name.isdecimal() and name[0] != "0" for name in (before, after))
    ):
        return [
            (
                Side(current, access.year_of(current, int(before))),
                Side(current, access.year_of(current, int(after))),
            )
        ]
    new = history.find(warehouse, after) if after else current
    old = history.find(warehouse, before) if before else history.before(warehouse, new)
    years = sorted({*old.years, *new.years})
    if year and year not in years:
        raise WarehouseError(f"neither release has {year}, only {', '.join(map(str, years))}")
    return [(Side(old, each), Side(new, each)) for each in ([year] if year else years)]


def changes(before: Side, after: Side) -> pl.DataFrame:
    """A row for each total of each level. Its parts add up to its change."""
    both = {
        table.name: pl.concat(
            access.scan(each.release, table).filter(year=each.year).with_columns(side=sign)
            for each, sign in ((before, -1), (after, 1))
        ).collect()
        for table in (tables.EMISSIONS, tables.ESTIMATES, tables.UNITS)
    }
    comparison = pl.DataFrame({"other_rule": [before.gap_fill != after.gap_fill]})
    sources = database.query("analysis/diff", both | {"comparison": comparison})
    amounts = ("before", "after", *PARTS[:-1])
    totals = pl.concat(
        sources.group_by(*keys, "pollutant")
        .agg(col(amounts).cast(pl.Float64).sort().sum())
        .select(
            pl.lit(level).alias("level"),
            (col(keys[0]) if keys else pl.lit("all")).alias("key"),
            "pollutant",
            *amounts,
        )
        for level, keys in LEVELS.items()
    )
    change = col("after") - col("before")
    noise = _NOISE * pl.max_horizontal("before", "after")
    return (
        totals.with_columns(change=change, method=change - pl.sum_horizontal(PARTS[:-1]))
        .with_columns(
            pl.when(col(name).abs() > noise).then(name).otherwise(0.0).alias(name)
            for name in ("change", *PARTS)
        )
        .sort(col("level").cast(pl.Enum(list(LEVELS))), "pollutant", "key")
        .select(
            pl.lit(before.year, pl.Int64).alias("year_before"),
            pl.lit(after.year, pl.Int64).alias("year"),
            *("level", "key", "pollutant", "before", "after", "change", *PARTS),
            unit=reference.lookup("common/pollutants", "pollutant", "unit"),
            release_before=pl.lit(before.release.path.name),
            release=pl.lit(after.release.path.name),
        )
    )
