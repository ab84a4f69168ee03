"""Opens DuckDB and Parquet, and runs the files under sql/ on them."""

import glob
from collections.abc import Iterable, Mapping
from pathlib import Path

import duckdb
import polars as pl

from stackledger.bundled import bundled


def connect(
    file: Path | str = ":memory:", *, read_only: bool = False, **config: str
) -> duckdb.DuckDBPyConnection:
    """A connection that prints nothing, and never reaches for the network to get an extension."""
    connection = duckdb.connect(
        file, read_only=read_only, config={"autoinstall_known_extensions": False, **config}
    )
    connection.execute("SET enable_progress_bar = false")
    return connection


def sql(name: str) -> str:
    return (bundled("sql") / f"{name}.sql").read_text(encoding="utf-8")


def query(name: str, tables: Mapping[str, pl.DataFrame | list[Path]]) -> pl.DataFrame:
    """The result of sql/`name`.sql, which sees `tables` under their keys.

    DuckDB adds floats in no fixed order, so SQL whose sums are published writes
    `sum(x ORDER BY x)`: the same inputs then give the same last digit.
    """
    text = sql(name)
    with connect(temp_directory="") as connection:
        for table, rows in tables.items():
            if table not in text:
                continue
            if isinstance(rows, pl.DataFrame):
                connection.register(table, rows.to_arrow())
            else:
                connection.execute(f"CREATE VIEW {table} AS FROM {read_parquet(rows)}")
        result: pl.DataFrame = connection.sql(text).pl()
    return result


def scan_parquet(
    paths: Path | list[Path], schema: Mapping[str, pl.DataType] | None = None
) -> pl.LazyFrame:
    """Exactly these files, though their folders' names may hold wildcards or `year=1`.

    With a `schema`, a file may lack some of its columns.
    """
    return pl.scan_parquet(
        paths,
        glob=False,
        hive_partitioning=False,
        schema=None if schema is None else dict(schema),
        missing_columns="raise" if schema is None else "insert",
    )


def read_parquet(paths: Iterable[Path]) -> str:
    files = ", ".join(map(path_literal, paths))
    return f"read_parquet([{files}], union_by_name = true, hive_partitioning = false)"


def path_literal(path: Path) -> str:
    """SQL for exactly this path, though it may hold quotes or wildcards."""
    return "'" + glob.escape(path.as_posix()).replace("'", "''") + "'"
