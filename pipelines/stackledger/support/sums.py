"""A sum whose last digit does not depend on the order of the rows."""

import polars as pl

_MOST, _FRACTIONS = 1e25, 2.0**90


def steady_sum(values: pl.Expr) -> pl.Expr:
    """As in sql/macros.sql: whole parts and fractions are added as integers, in which order does
    not matter. Nor does it for two values. A vast one is a fault, for the checks to find."""
    whole = values.cast(pl.Int128, strict=False)
    fraction = ((values - whole.cast(pl.Float64)) * _FRACTIONS).cast(pl.Int128, strict=False)
    wholes, fractions = (each.sum().cast(pl.Float64) for each in (whole, fraction))
    is_ordinary = (values.count() > 2) & (values.abs() < _MOST).all()
    return pl.when(is_ordinary).then(wholes + fractions / _FRACTIONS).otherwise(values.sum())
