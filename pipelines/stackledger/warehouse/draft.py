"""The tables of a run in progress. Readers never see them; one run at a time holds them."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import polars as pl
from filelock import FileLock, Timeout

from stackledger.errors import WarehouseError
from stackledger.schema.model import Table
from stackledger.support import database, progress
from stackledger.warehouse.cache import link
from stackledger.warehouse.layout import Release, Warehouse
from stackledger.warehouse.switch import move

_EVERY_YEAR = "all"


class Draft:
    """Each table is a folder of Parquet parts, filed by year where it has one."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def place(self, table: str, year: int | None = None, part: str = "rows") -> Path:
        folder = self.path / "tables" / table / str(year or _EVERY_YEAR)
        folder.mkdir(parents=True, exist_ok=True)
        return folder / f"{part}.parquet"

    def write(
        self, table: str, rows: pl.DataFrame, year: int | None = None, part: str = "rows"
    ) -> None:
        rows.write_parquet(self.place(table, year, part), compression="snappy")

    def adopt(self, table: str, file: Path, year: int | None, part: str) -> None:
        link(file, self.place(table, year, part))

    def gather(
        self,
        table: str,
        files: list[Path],
        otherwise: pl.DataFrame | None,
        year: int | None = None,
        part: str = "rows",
    ) -> None:
        """Write many small files as one part; with none, write `otherwise`."""
        if files:
            database.scan_parquet(files).sink_parquet(
                self.place(table, year, part), compression="snappy"
            )
        elif otherwise is not None:
            self.write(table, otherwise, year, part)

    def replace(self, table: str, rows: pl.DataFrame, year: int) -> None:
        shutil.rmtree(self.place(table, year).parent)
        self.write(table, rows, year)

    def rename(self, table: str, to: str, year: int) -> None:
        target = self.place(to, year).parent
        shutil.rmtree(target)
        move(self.place(table, year).parent, target)

    def parts(self, table: str, year: int | None = None) -> list[Path]:
        """A year's parts and those that belong to no year; with no `year`, all of them."""
        folder = self.path / "tables" / table
        years = ("*",) if year is None else (_EVERY_YEAR, year)
        return sorted(part for name in years for part in folder.glob(f"{name}/*.parquet"))

    def years(self, table: str) -> list[int]:
        folders = {part.parent.name for part in self.parts(table)} - {_EVERY_YEAR}
        return sorted(map(int, folders))

    def scan(self, table: str, year: int | None = None) -> pl.LazyFrame:
        parts = self.parts(table, year)
        if not parts:
            raise WarehouseError(f"{table} was not built in this run: materialise all the assets")
        return database.scan_parquet(parts)

    def read(self, table: str, year: int | None = None) -> pl.DataFrame:
        return self.scan(table, year).collect()

    def query(self, name: str, year: int | None = None) -> pl.DataFrame:
        """Run a file under sql/ on one year of the tables written so far."""
        names = database.names_in(name)
        tables = {
            path.name: self.parts(path.name, year)
            for path in (self.path / "tables").iterdir()
            if path.name in names
        }
        return database.query(name, {table: parts for table, parts in tables.items() if parts})

    def derive(self, folder: str, table: Table | str, year: int | None) -> None:
        """Write a table from the SQL file of its name. A plain name is an unpublished table."""
        name = table if isinstance(table, str) else table.name
        rows = self.query(f"{folder}/{name}", year)
        self.write(name, rows if isinstance(table, str) else table.conform(rows), year)


@contextmanager
def open_draft(warehouse: Warehouse) -> Iterator[Draft]:
    """Wait for any other run, then clear what a killed one left behind."""
    warehouse.create()
    lock = FileLock(warehouse.lock, thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        progress.log.warning("Waiting for another run to finish with %s", warehouse.path)
        lock.acquire()
    try:
        if warehouse.draft.exists():
            _undo_unfinished_switch(warehouse)
            shutil.rmtree(warehouse.draft)
        warehouse.draft.mkdir()
        yield Draft(warehouse.draft)
    finally:
        with suppress(OSError):
            _undo_unfinished_switch(warehouse)
            shutil.rmtree(warehouse.draft, ignore_errors=True)
        lock.release()


def _undo_unfinished_switch(warehouse: Warehouse) -> None:
    """A release that was moved into place, but never became current, was not published."""
    if warehouse.arriving.is_file() and (
        name := warehouse.arriving.read_text(encoding="utf-8").strip()
    ):
        arrived = Release(warehouse.releases / name)
        if arrived != warehouse.pointed_at() and arrived.path.is_dir():
            arrived.path.rename(warehouse.draft / "unpublished")
