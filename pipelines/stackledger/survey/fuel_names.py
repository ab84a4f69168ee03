"""Real fuels that no table lists by name, such as rice husks, as the kind that they are of."""

import re

import polars as pl

from stackledger.standards import reference

_CODE = re.compile(r"^[a-z]?\d+\|")


def general(cells: pl.Series) -> pl.Series:
    """A listed name stays as it is, and so does a misspelt one, which costs its row."""
    listed, words = reference.value_names("fuel"), reference.table("names/fuel_words").rows()
    kinds = {
        cell: next((fuel for fuel, pattern in words if re.search(pattern, cell.casefold())), cell)
        for cell in cells.drop_nulls().unique()
        if _CODE.sub("", reference.fold(cell)) not in listed
    }
    return cells.cast(pl.String).replace(kinds)
