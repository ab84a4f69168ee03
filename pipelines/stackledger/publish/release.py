"""Assembles a release from the draft's years and the current release's other years."""

import shutil
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from stackledger import database, reference
from stackledger.accounting import handbook
from stackledger.publish import datapackage
from stackledger.schema import tables
from stackledger.settings import Settings
from stackledger.warehouse import access
from stackledger.warehouse.draft import Draft
from stackledger.warehouse.layout import Release, Warehouse
from stackledger.warehouse.switch import make_current, next_release_name

_FROM_THE_LATEST_RUN = (tables.STACKS, tables.FILES)


def publish(draft: Draft, warehouse: Warehouse, settings: Settings) -> Release:
    built = draft.years(tables.UNITS.name)
    previous = warehouse.current()
    history = previous.provenance()["years"] if previous else {}
    kept = [year for year in map(int, history) if year not in built]

    release = Release(draft.path / next_release_name(warehouse))
    release.path.mkdir()
    for table in tables.YEARLY:
        rows = draft.scan(table.name)
        if previous and kept:
            old = pl.scan_parquet(previous.table(table.name), glob=False, hive_partitioning=False)
            stays = pl.col("year").is_in(kept)
            if table is tables.REJECTS:
                behind = {file["file"] for year in kept for file in history[str(year)]["inputs"]}
                not_reread = behind - set(draft.read(tables.FILES.name)["file"])
                stays |= pl.col("year").is_null() & pl.col("file").is_in(list(not_reread))
                # A file is read whole, so this run has met some of the other years' rejects again.
                old = old.join(rows, on=table.names, how="anti", nulls_equal=True)
            rows = pl.concat([rows, table.pad(old.filter(stays)).select(table.names)])
        table.conform(rows).sink_parquet(release.table(table.name))
    for table in _FROM_THE_LATEST_RUN:
        draft.scan(table.name).sink_parquet(release.table(table.name))
    for name in handbook.reference_tables():
        draft.scan(name).sink_parquet(release.table(name))
    for year in built:
        _share_hours(draft.parts("cems_hours", year), release, year)
    if previous:
        for year in kept:
            _share_hours(previous.hours(year), release, year)

    _write_database(release)
    this_run = _provenance(draft, settings, release)
    years = {str(year): history[str(year)] for year in kept} | {
        str(year): this_run for year in built
    }
    datapackage.write(release, dict(sorted(years.items())))
    return make_current(warehouse, release)


def _share_hours(parts: list[Path], release: Release, year: int) -> None:
    """Hard links, so that releases share the bytes; copies where the file system has none."""
    folder = release.path / "cems_hours" / str(year)
    folder.mkdir(parents=True)
    for part in parts:
        try:
            (folder / part.name).hardlink_to(part)
        except OSError:
            shutil.copyfile(part, folder / part.name)


def _write_database(release: Release) -> None:
    """Real tables, so that the file works alone in any client; only the hours stay in Parquet."""
    with duckdb.connect(release.database, config=database.OFFLINE) as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.begin()
        for path in sorted(release.path.glob("*.parquet")):
            connection.execute(f"CREATE TABLE {path.stem} AS FROM {database.read_parquet([path])}")
        access.locate_hours(connection, release)
        connection.execute(database.sql("release/cems_hours"))
        connection.commit()


def _provenance(draft: Draft, settings: Settings, release: Release) -> dict[str, Any]:
    inputs = draft.read(tables.FILES.name).select("file", "sha256").drop_nulls()
    return {
        "release": release.path.name,
        "built": datetime.now(UTC).isoformat(timespec="seconds"),
        "stackledger_version": version("stackledger"),
        "coefficient_version": reference.version(),
        "settings": settings.as_used(),
        "inputs": inputs.to_dicts(),
    }
