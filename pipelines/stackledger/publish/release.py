"""Assembles a release from the draft's years and the current release's other years."""

import shutil
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl

from stackledger import database, reference
from stackledger.book import Book
from stackledger.publish import datapackage
from stackledger.schema import tables
from stackledger.schema.model import Table
from stackledger.settings import Settings
from stackledger.warehouse import access
from stackledger.warehouse.draft import Draft
from stackledger.warehouse.layout import Release, Warehouse
from stackledger.warehouse.switch import make_current, next_release_name


def publish(draft: Draft, warehouse: Warehouse, settings: Settings) -> Release:
    built = draft.years(tables.UNITS.name)
    previous = warehouse.current()
    history = previous.provenance()["years"] if previous else {}
    kept = {int(year): run for year, run in history.items() if int(year) not in built}

    release = Release(draft.path / next_release_name(warehouse))
    release.path.mkdir()
    for table in tables.YEARLY:
        rows = draft.scan(table.name)
        # A release from before a table existed has no rows of it to keep.
        if previous and kept and previous.table(table.name).exists():
            rows = pl.concat([rows, _kept_rows(table, previous, kept, draft)])
        table.conform(rows).sink_parquet(release.table(table.name))
    for name in (*(table.name for table in tables.OF_THE_RUN), *Book().published()):
        draft.scan(name).sink_parquet(release.table(name))
    for year in built:
        _share_hours(draft.parts("cems_hours", year), release, year)
    if previous:
        for year in kept:
            _share_hours(previous.hours(year), release, year)

    _write_database(release)
    runs = kept | dict.fromkeys(built, _provenance(draft, settings, release))
    datapackage.write(release, {str(year): runs[year] for year in sorted(runs)})
    return make_current(warehouse, release)


def _kept_rows(table: Table, previous: Release, kept: dict[int, Any], draft: Draft) -> pl.LazyFrame:
    """`kept` has the provenance of each year that this run did not build."""
    old = database.scan_parquet(previous.table(table.name))
    stays = pl.col("year").is_in(list(kept))
    if table is tables.REJECTS:
        # A reject with no year stays with its file, unless this run has read that file again.
        behind = {file["file"] for run in kept.values() for file in run["inputs"]}
        not_reread = behind - set(draft.read(tables.FILES.name)["file"])
        stays |= pl.col("year").is_null() & pl.col("file").is_in(list(not_reread))
        # A file is read whole, so this run has met some of the other years' rejects again.
        old = old.join(draft.scan(table.name), on=table.names, how="anti", nulls_equal=True)
    return table.pad(old.filter(stays)).select(table.names)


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
    with database.connect(release.database) as connection:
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
