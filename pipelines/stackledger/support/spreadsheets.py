"""CSV that will be opened in a spreadsheet."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl


def write_csv(batches: Iterable[pl.DataFrame], path: Path) -> None:
    """With a byte-order mark, without which Excel garbles Chinese."""
    with path.open("wb") as stream:
        for number, rows in enumerate(batches):
            _as_text(rows).write_csv(stream, include_bom=not number, include_header=not number)


def _as_text(rows: pl.DataFrame) -> pl.DataFrame:
    """A leading apostrophe keeps a spreadsheet from running a cell as a formula."""
    cell = pl.col(pl.String)
    formula = cell.str.contains(r"^\s*[=+@-]") & cell.cast(pl.Float64, strict=False).is_null()
    return rows.with_columns(pl.when(formula).then("'" + cell).otherwise(cell).name.keep())
