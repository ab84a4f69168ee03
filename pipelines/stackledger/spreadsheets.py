"""CSV that will be opened in a spreadsheet."""

import polars as pl


def for_spreadsheets(rows: pl.DataFrame) -> pl.DataFrame:
    """A leading apostrophe keeps a spreadsheet from running a cell as a formula."""
    cell = pl.col(pl.String)
    formula = cell.str.contains(r"^\s*[=+@-]") & cell.cast(pl.Float64, strict=False).is_null()
    return rows.with_columns(pl.when(formula).then("'" + cell).otherwise(cell).name.keep())
