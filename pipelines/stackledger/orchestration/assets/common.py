"""What the assets share: the yearly partitions, and how a step becomes an asset."""

from collections.abc import Callable, Iterator, Sequence

import dagster as dg
import polars as pl

from stackledger.orchestration.build import Build
from stackledger.support import progress

YEARS = dg.DynamicPartitionsDefinition(name="years")
Result = dg.MaterializeResult[None]
BuildParam = dg.ResourceParam[Build]


def counted(build: Build, table: str, year: int | None = None) -> Result:
    count = build.draft.scan(table, year).select(pl.len()).collect().item()
    return dg.MaterializeResult(asset_key=table, metadata={"dagster/row_count": count})


def yearly(
    group: str, *, deps: Sequence[str], makes: Sequence[str] = ()
) -> Callable[[Callable[[Build, int], None]], dg.AssetsDefinition]:
    """A step that writes one year of the tables it `makes`: by default, the one it is named for."""

    def define(step: Callable[[Build, int], None]) -> dg.AssetsDefinition:
        names = makes or [step.__name__]
        specs = [
            dg.AssetSpec(
                name, deps=deps, description=step.__doc__, group_name=group, partitions_def=YEARS
            )
            for name in names
        ]

        @dg.multi_asset(name=step.__name__, specs=specs)
        def asset(context: dg.AssetExecutionContext, build: BuildParam) -> Iterator[Result]:
            year = int(context.partition_key)
            progress.report(f"{year}: building {step.__name__}")
            step(build, year)
            yield from (counted(build, name, year) for name in names)

        return asset

    return define
