"""The power handbook's tables, each row with what the errata say of it."""

from functools import cache

import polars as pl
from polars import col

from stackledger import reference


def table(name: str) -> pl.DataFrame:
    return reference.table(f"power_4411/{name}")


@cache
def coefficients() -> pl.DataFrame:
    misprinted = _misprints().filter(col("technique").is_null())["coefficient_id"]
    return table("generation").with_columns(
        misprint=col("coefficient_id").is_in(misprinted.implode())
    )


@cache
def efficiencies() -> pl.DataFrame:
    identifier = pl.format("{}:{}", "coefficient_id", "technique").alias("efficiency_id")
    misprinted = _misprints().select(identifier).drop_nulls().to_series()
    return table("efficiencies").select(
        identifier, pl.all(), misprint=identifier.is_in(misprinted.implode())
    )


def _misprints() -> pl.DataFrame:
    return table("errata").filter(kind="misprint")


def reference_tables() -> dict[str, pl.DataFrame]:
    """The tables under coefficients/ that SQL reads, by the names that it knows them by."""
    power = ("techniques", "errata", "volatile_bands", "dust_clamps", "so2_clamps")
    common = ("pollutants", "provinces", "fuels", "measures", "source_types")
    return {
        "coefficients": coefficients(),
        "efficiencies": efficiencies(),
        **{name: table(name) for name in power},
        **{name: reference.table(f"common/{name}") for name in common},
    }
