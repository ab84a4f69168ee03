"""Reads a source in batches of typed rows, setting bad rows aside with their reasons."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from stackledger.ingest import delimited, text
from stackledger.ingest.cells import PADDING, Conventions, read_cells
from stackledger.ingest.source import Source
from stackledger.schema.model import Column
from stackledger.schema.tables import REJECTS


@dataclass
class Batch:
    """`rows` holds every row, bad ones too, with a null for each bad cell. `cells` is its text."""

    cells: pl.DataFrame
    rows: pl.DataFrame
    bytes_read: int
    _faults: list[pl.DataFrame] = field(default_factory=list)

    def refuse(self, where: pl.Expr | pl.Series, column: str | None, reason: str | pl.Expr) -> None:
        """Reject the rows `where` is true. A row is reported with the first fault found in it."""
        bad = self.rows.select(pl.lit(where) if isinstance(where, pl.Series) else where).to_series()
        if bad.any():
            cell = self.cells[column] if column in self.cells.columns else None
            faults = self.rows.with_columns(
                column=pl.lit(column, pl.String),
                value=pl.lit(cell, pl.String),
                reason=pl.lit(reason) if isinstance(reason, str) else reason,
            )
            self._faults.append(faults.filter(bad).select("row", "column", "value", "reason"))

    @property
    def refused(self) -> pl.Expr:
        rows = [faults["row"] for faults in self._faults]
        return pl.col("row").is_in(pl.concat(rows).implode()) if rows else pl.lit(False)

    def rejects(self) -> pl.DataFrame:
        if not self._faults:
            return REJECTS.empty()
        faults = pl.concat(self._faults).unique("row", keep="first")
        origins = self.rows.select(pl.selectors.by_name("file", "row", "year", require_all=False))
        return REJECTS.conform(REJECTS.pad(faults.join(origins, on="row")))


def batches(
    source: Source,
    columns: Sequence[Column],
    required: Sequence[str],
    utc_offset_hours: float | None = None,
) -> Iterator[Batch]:
    conventions = Conventions(source.decimal_mark, utc_offset_hours)
    present = [column for column in columns if column.name in source.columns]
    for cells, bytes_read in _cells(source):
        read = {
            column.name: read_cells(cells[column.name], column, conventions) for column in present
        }
        rows = cells.select(
            "row", file=pl.lit(source.name), **{name: values for name, (values, _) in read.items()}
        )
        ragged = ~cells["cells"].is_between(source.least_cells, source.width)
        if ragged.any():
            # Its cells may be under the wrong headers, so none of them is known.
            rows = rows.with_columns(pl.when(~ragged).then(pl.col(list(read))).name.keep())
        batch = Batch(cells, rows, bytes_read)
        count = pl.lit(cells["cells"])
        batch.refuse(ragged, None, pl.format(f"has {{}} cells, not {source.least_cells}", count))
        batch.refuse(cells["swallows"], None, "a stray quote joins it to the lines below")
        for name, (_, faults) in read.items():
            if not faults.is_empty():
                why = cells[name].replace_strict(faults["cell"], faults["reason"], default=None)
                batch.refuse(why.is_not_null(), name, pl.lit(why))
        for name in required:
            batch.refuse(pl.col(name).is_null(), name, "required, but blank")
        yield batch


def _cells(source: Source) -> Iterator[tuple[pl.DataFrame, int]]:
    """The rows below the header, as text, without empty rows."""
    next_row = 1
    for piece, bytes_read in text.pieces(source.path, source.encoding, source.name):
        rows = delimited.split(piece, source.separator, source.width)
        rows = rows.with_columns(row=pl.int_range(next_row, next_row + rows.height))
        next_row += rows.height
        skip = pl.col("row") <= source.header_row
        first = pl.col("0").str.strip_chars(PADDING).fill_null("")
        if source.layout == "SMOKE":
            skip |= first.str.starts_with("#")
        if rows.select((first == "").any()).item():
            content = pl.concat_str(pl.col(pl.String), ignore_nulls=True).str.strip_chars(PADDING)
            skip |= (content == "") & (pl.col("cells") <= source.width)
        swallows = delimited.swallows_rows(source.separator, source.width)
        named = {name: pl.col(str(place)) for name, place in source.columns.items()}
        rows = rows.filter(~skip).select(
            "row", "cells", swallows=swallows if b'"' in piece else pl.lit(False), **named
        )
        if not rows.is_empty():
            yield rows, bytes_read
