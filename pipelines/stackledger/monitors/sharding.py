"""Divides a year's monitored stacks into shards, and gathers what the shards give."""

import polars as pl
from polars import col

from stackledger.monitors import decisions, hour_files, shard
from stackledger.monitors.shard import Shard
from stackledger.monitors.stack_totals import IS_MONITORED
from stackledger.schema import tables
from stackledger.schema.inputs import AIR_POLLUTANTS, STACK_KEY, hours_in
from stackledger.settings import OF_HOURS, Settings
from stackledger.support import database, digests
from stackledger.support.workers import Workers, run_all
from stackledger.warehouse.cache import Cache
from stackledger.warehouse.draft import Draft

HOURS_IN_A_SHARD = 800_000
_STACKS_IN_A_RUN = 500
_PLACE = ("part", "offset", "length")
_PARTS = pl.Schema({**dict.fromkeys(STACK_KEY, pl.String()), "part": pl.Int32()})


def account_year(
    draft: Draft, year: int, settings: Settings, cache: Cache, workers: Workers
) -> None:
    """Write the year's hours, what became of their rows, and the totals of every stack."""
    shards = _shards(draft, year, settings, cache)
    waiting = [each for each in shards if not each.quarters()]
    sizes = [each.stacks.height for each in waiting]
    run_all(workers, shard.account, waiting, sizes, f"{year}: accounting for monitor hours")
    cache.keep_only(f"hours-{year}", {each.key for each in shards})

    folders, kind, kept = (
        [cache.folder(each.kind, each.key) for each in shards],
        f"quarters-{year}",
        set(),
    )
    for number, each in enumerate(shards):
        for quarter, key in enumerate(each.quarters(), 1):
            file = cache.folder(kind, key) / hour_files.FILE
            draft.adopt("cems_hours", file, year, hour_files.named(number, quarter), key)
            kept.add(key)
    cache.keep_only(kind, kept)
    if not shards:
        draft.write("cems_hours", tables.cems_hours((), ()).empty(), year, hour_files.named(0))
    for name, schema in shard.TABLES.items():
        parts = [part for folder in folders if (part := folder / f"{name}.parquet").exists()]
        draft.gather(name, parts, schema.to_frame(), year, part="shards")
    every = draft.read("stack_pollutants", year)
    monitored = tables.CEMS_STACK_YEARS.conform(every.filter(IS_MONITORED))
    draft.write(tables.CEMS_STACK_YEARS.name, monitored, year)
    numbered = (each.stacks.select(*STACK_KEY, part=n) for n, each in enumerate(shards))
    draft.write("stack_parts", pl.concat([_PARTS.to_frame(), *numbered]), year)


def _shards(draft: Draft, year: int, settings: Settings, cache: Cache) -> list[Shard]:
    """Runs of neighbouring stacks, of about one size.

    They start afresh at stacks that their names pick, so one new stack moves only a few shards.
    """
    size = col("input_rows").clip(lower_bound=hours_in(year))
    stacks = (
        draft.read("stack_service", year)
        .drop_nulls("input_rows")
        .sort(STACK_KEY)
        .with_columns(run=(pl.struct(STACK_KEY).hash() % _STACKS_IN_A_RUN == 0).cum_sum())
        .with_columns(shard=(size.cum_sum().over("run") - 1) // HOURS_IN_A_SHARD)
        .with_columns(shard=pl.struct("run", "shard").rle_id())
        .with_columns(stack=pl.int_range(pl.len()).over("shard"))
    )
    numbers = stacks.select(*STACK_KEY, "shard", "stack")
    counted = draft.read("points", year).filter("counted").select("point", *STACK_KEY)
    owners = (
        counted.join(numbers, on=STACK_KEY)
        .sort("point")
        .with_columns(number=pl.int_range(pl.len()).over("shard"))
        .drop(STACK_KEY)
    )

    def by_shard(rows: pl.DataFrame, *columns: str) -> dict[tuple[object, ...], pl.DataFrame]:
        owned = rows.join(owners, on="point").with_columns(point="number")
        ordered = owned.select("shard", *columns).sort("shard", *columns)
        return ordered.partition_by("shard", as_dict=True, include_key=False)

    staged = draft.scan("monitor_rows").filter(year=year).select("point", *_PLACE).collect()
    stretches = by_shard(staged, *_PLACE, "stack", "point")
    of_hours = draft.read("hour_decisions", year)
    decided = by_shard(of_hours, *decisions.FACTS)
    undecided = of_hours.clear().with_columns(stack=0, point=0).select(decisions.FACTS)
    columns = tuple(draft.read("monitor_columns").filter(year=year)["name"].unique().sort())
    period = draft.read("run_settings", year).row(0, named=True)
    length, undelivered = period["period_hours"], tuple(period["undelivered_months"])
    shards = []
    for number, of_shard in stacks.partition_by("shard", as_dict=True).items():
        facts, places = of_shard.select(shard.FACTS), stretches[number]
        own = decided.get(number, undecided)
        if own.is_empty():
            places = places.drop("point")
        written = (each.write_csv() for each in (facts, places, own))
        key = digests.key(year, length, undelivered, *written, columns, settings.subset(OF_HOURS))
        shards.append(
            Shard(key, year, length, undelivered, facts, places, own, columns, settings, cache)
        )
    return shards


def hours_of(draft: Draft, year: int, stacks: pl.DataFrame) -> pl.LazyFrame:
    """The hours of these stacks, from only the parts that have them."""
    wanted = set(draft.read("stack_parts", year).join(stacks, on=STACK_KEY, how="semi")["part"])
    every = draft.parts("cems_hours", year)
    names = {hour_files.named(part, quarter) for part in wanted for quarter in range(1, 5)}
    hours = database.scan_parquet([file for file in every if file.stem in names] or every[:1])
    return (
        tables.cems_hours(AIR_POLLUTANTS)
        .pad(hours)
        .join(stacks.lazy().select(STACK_KEY), on=STACK_KEY, how="semi")
    )
