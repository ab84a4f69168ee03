"""The files of cems_hours: each holds a quarter of some stacks, in order of stack and time."""

from collections.abc import Callable, Mapping
from itertools import pairwise, starmap
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import xxhash

from stackledger.monitors import arrays
from stackledger.monitors.coded import Coded
from stackledger.monitors.grid import Grid
from stackledger.schema.inputs import STACK_KEY
from stackledger.schema.model import Table
from stackledger.support import database, digests
from stackledger.warehouse.cache import Cache, link

FILE = "cems_hours.parquet"
# Each has a row for each stack and a column for each hour.
Columns = Mapping[str, np.ndarray | Coded]
# These rise in even steps, which take almost no room as differences.
_RISING = ("time", "row")
_SELDOM_ALIKE = (*_RISING, "_emitted_kg")
# Rounded readings have a few thousand values. A column with more is soon written as it is.
_MOST_DICTIONARY_BYTES = 2**16


def write(hours: pa.Table, path: Path) -> None:
    """Text comes dictionary-coded, which is quick to write. With no Arrow schema in the file,
    readers take it as plain text."""
    pq.write_table(
        hours,
        path,
        compression="snappy",
        use_dictionary=[name for name in hours.column_names if not name.endswith(_SELDOM_ALIKE)],
        column_encoding=dict.fromkeys(_RISING, "DELTA_BINARY_PACKED"),
        dictionary_pagesize_limit=_MOST_DICTIONARY_BYTES,
        write_batch_size=8192,
        write_statistics=["enterprise_id"],
        store_schema=False,
    )


def named(part: int, quarter: int | None = None) -> str:
    return f"part-{part:05d}" + (f"-q{quarter}" if quarter else "")


def quarter_of(file: Path) -> int | None:
    """None for a file of an earlier version, which has the whole year."""
    return int(quarter) if (quarter := file.stem.partition("-q")[2]) else None


def keep_quarters(grid: Grid, added: Columns, table: Table, cache: Cache, kind: str) -> list[str]:
    """Keep each quarter under a digest of its rows, and return those.

    A quarter that is kept already is not written, nor are its rows put together.
    """
    every = {**grid.numbers, **grid.texts, "row": grid.rows, **added}
    columns = {name: every[name] for name in table.names if name in every}
    stacks, keys = [grid.stacks[name].to_list() for name in STACK_KEY], []
    for hours in starmap(slice, pairwise([*grid.calendar.quarter_starts, grid.shape[1]])):
        of_columns = {name: _digest(each, hours) for name, each in columns.items()}
        first = str(grid.calendar.times[hours.start])
        key = digests.key(table.names, stacks, first, {k: v for k, v in of_columns.items() if v})
        if not cache.has(kind, key):
            with cache.building(kind, key) as folder:
                write(_rows(grid, columns, hours, table), folder / FILE)
        keys.append(key)
    return keys


def _digest(column: np.ndarray | Coded, hours: slice) -> str | None:
    """Of what these hours hold, whatever the others do. None if they hold nothing."""
    digest = xxhash.xxh3_128()
    if isinstance(column, Coded):
        # Runs of one word are long, and a word's code depends on what the other hours have.
        codes = column.codes[:, hours].ravel()
        starts = np.append(0, np.flatnonzero(codes[1:] != codes[:-1]) + 1)
        if len(starts) == 1 and not codes[0]:
            return None
        digest.update(starts.data)
        words = Coded(codes[starts], column.words)
        hashes = words.mapped(lambda word: xxhash.xxh3_64_intdigest(word.encode()), np.uint64)
        digest.update(hashes.data)
    else:
        values = column[:, hours]
        if np.isnan(values[0, 0]) and np.isnan(values).all():
            return None
        for of_stack in values:
            digest.update(of_stack)
    return digest.hexdigest()


def _rows(grid: Grid, columns: Columns, hours: slice, table: Table) -> pa.Table:
    times = grid.calendar.times[hours].astype("datetime64[us]").view(np.int64)
    size = grid.shape[0] * len(times)
    given = {
        "year": arrays.of(np.full(size, grid.calendar.year, np.int64)),
        "time": arrays.of(np.tile(times, grid.shape[0])).view(pa.timestamp("us")),
    }
    for name in STACK_KEY:
        words, codes = np.unique(np.array(grid.stacks[name], object), return_inverse=True)
        given[name] = Coded(np.repeat(codes.astype(np.int32) + 1, len(times)), ["", *words]).text()
    for name, column in columns.items():
        if isinstance(column, Coded):
            given[name] = Coded(column.codes[:, hours], column.words).text()
        elif name == "row":
            rows = column[:, hours].astype(np.int64).ravel()
            given[name] = arrays.of(rows, rows > 0)
        else:
            values = column[:, hours].ravel()
            given[name] = arrays.of(values, ~np.isnan(values))
    blank = {
        pl.String(): Coded(np.zeros(size, np.int32), [""]).text(),
        pl.Float64(): pa.nulls(size, pa.float64()),
    }
    return pa.Table.from_arrays(
        [given[name] if name in given else blank[dtype] for name, dtype in table.schema.items()],
        table.names,
    )


def copy(source: Path, stays: pl.Expr, target: Callable[[], Path], *, even_empty: bool) -> None:
    """The rows that stay. If they all do, the two files share their bytes."""
    hours = database.scan_parquet(source)
    every, some = hours.select(every=stays.all(), some=stays.any()).collect().row(0)
    if every and (some or even_empty):
        link(source, target())
    elif some or even_empty:
        hours.filter(stays).sink_parquet(target(), compression="snappy")
