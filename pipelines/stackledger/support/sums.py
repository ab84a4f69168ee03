"""A sum whose last digit does not depend on the order of the rows."""

import polars as pl


def steady_sum(values: pl.Expr) -> pl.Expr:
    """Polars takes a plain sort before a sum to be needless, and leaves it out."""
    return values.implode().list.sort().list.sum()
