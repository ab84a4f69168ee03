"""Writes a release's tables as a DuckDB file that DuckDB 1.2 and later can open."""

import shutil
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from math import inf
from pathlib import Path

from stackledger.schema.model import Column, Table
from stackledger.support import database
from stackledger.support.digests import sha256
from stackledger.warehouse import access, contents
from stackledger.warehouse.layout import Release

# For a copy that is added to. DuckDB would otherwise write its tables again, in longer groups.
_STORAGE = {"storage_compatibility_version": "v1.2.0", "max_vacuum_tasks": "0"}
# The file is written once and whole, so it needs no log.
_AS_ATTACHED = (
    "STORAGE_VERSION 'v1.2.0'",
    "RECOVERY_MODE 'no_wal_writes'",
    f"ROW_GROUP_SIZE {database.ROWS_IN_A_GROUP // 4}",
)
# Each column takes a block at least, so a small release gets small blocks. They fill slower.
_SMALL_BLOCKS, _SMALL_BYTES = "BLOCK_SIZE 16384", 2**22
# Most tables are small, and a call for each would take longer than their rows do.
_TURNS = 8
# What has been written is not read again, so little need stay in memory.
_THRIFTY = {
    "memory_limit": "600MB",
    "enable_external_file_cache": "false",
    "wal_autocheckpoint": "1TB",
}
# DuckDB tries each way of compressing on each column. These cost more time than they save space.
_NOT_TRIED = "SET disabled_compression_methods = 'fsst,zstd'"
# Bytes 8 to 20 of a file in that storage version.
_SIGNATURE = b"DUCK" + (65).to_bytes(8, "little")


def write(path: Path, release: Release, every: Mapping[str, Table]) -> None:
    """Real tables, so that the file works alone in any client; only the hours stay in Parquet."""
    sizes = {file: file.stat().st_size for file in release.path.glob("*.parquet")}
    options = [*_AS_ATTACHED, *[_SMALL_BLOCKS] * (sum(sizes.values()) < _SMALL_BYTES)]
    with database.connect(read_only=False, **_THRIFTY, **database.threads_for(sizes)) as engine:
        engine.execute(f"ATTACH {contents.sql_text(str(path))} AS file ({', '.join(options)})")
        engine.execute(f"{_NOT_TRIED}; CREATE MACRO file.release_folder() AS '.'")

        def create(names: list[str]) -> None:
            with database.quiet(engine.cursor()) as connection:
                access.locate_hours(connection, release)
                created = (each for name in names for each in _created(name, every[name], release))
                connection.execute(";\n".join(["USE file", "BEGIN", *created, "COMMIT"]))

        # DuckDB loads any but a long table on one core.
        largest_first = sorted(every, key=lambda name: -sizes.get(release.table(name), inf))
        with ThreadPoolExecutor(2) as threads:
            list(threads.map(create, (largest_first[turn::_TURNS] for turn in range(_TURNS))))
        engine.execute("CHECKPOINT file")


def _created(name: str, table: Table, release: Release) -> list[str]:
    if name != "cems_hours":
        rows = database.read_parquet([release.table(name)])
        return [f"CREATE TABLE {name} AS FROM {rows}", *_comments(table, "TABLE")]
    blank = ", ".join(f'NULL::{contents.sql_type(each)} AS "{each.name}"' for each in table.columns)
    view = database.sql("release/cems_hours").replace("$columns", blank)
    return [view, *_comments(table, "VIEW")]


def write_located(path: Path, release: Release) -> None:
    """A database that knows where the release's hours are now, and which release it is."""
    if not _copied(release, path):
        path.unlink(missing_ok=True)
        write(path, release, contents.stored_tables(release))
    years = contents.RELEASE_YEARS
    # As text: given a frame, DuckDB would import PyArrow, which takes longer than all the rest.
    rows = (
        ", ".join("NULL" if cell is None else contents.sql_text(str(cell)) for cell in row)
        for row in contents.release_years(release).rows()
    )
    with database.connect(path, read_only=False, **_STORAGE) as connection:
        statements = [
            f"CREATE OR REPLACE MACRO release_folder() AS {database.path_literal(release.path)}",
            f"CREATE TABLE {years.name} ({', '.join(map(_declared, years.columns))})",
            *(f"INSERT INTO {years.name} VALUES ({row})" for row in rows),
            *_comments(years, "TABLE"),
        ]
        connection.execute(";\n".join(["BEGIN", *statements, "COMMIT", "CHECKPOINT"]))


def _copied(release: Release, path: Path) -> bool:
    """Copying is much the quicker way, but the release's own file may not serve.

    An earlier version wrote it for DuckDB 2.0 alone, and a client may have locked or changed it.
    """
    published = {each["path"]: each["hash"] for each in release.package["resources"]}
    with suppress(OSError):
        with release.database.open("rb") as stream:
            if stream.read(20)[8:] != _SIGNATURE:
                return False
        shutil.copyfile(release.database, path)
        return bool(published.get(release.database.name) == f"sha256:{sha256(path)}")
    return False


def _declared(column: Column) -> str:
    return f'"{column.name}" {contents.sql_type(column)}'


def _comments(table: Table, kind: str) -> Iterator[str]:
    yield f"COMMENT ON {kind} {table.name} IS {contents.sql_text(contents.table_comment(table))}"
    for column in table.columns:
        meaning = contents.sql_text(contents.column_comment(column))
        yield f'COMMENT ON COLUMN {table.name}."{column.name}" IS {meaning}'
