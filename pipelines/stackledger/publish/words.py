"""What things are called, in English and in Chinese."""

from functools import cache
from typing import Literal

import polars as pl

from stackledger.publish import chinese
from stackledger.standards import reference

Language = Literal["en", "zh"]


@cache
def words(language: Language) -> dict[str, str]:
    return dict(reference.table("names/words").select("key", language).rows())


@cache
def pollutant_names(language: Language) -> dict[str, str]:
    name = "name" if language == "en" else "name_zh"
    return dict(reference.table("common/pollutants").select("pollutant", name).rows())


def sector_name(language: Language) -> pl.Expr:
    """Of the code itself, or else of its division in GB/T 4754."""
    rows = reference.table("names/sectors")
    names = rows["name" if language == "en" else "name_zh"]
    sector = pl.col("sector")
    return pl.coalesce(
        code.replace_strict(rows["sector"], names, default=None)
        for code in (sector, sector.str.extract(r"^(\d\d)\d*$"))
    )


def terms(name: str, language: Language) -> pl.Expr:
    """A column of keys, which in English are their own names."""
    return pl.col(name).replace(chinese.terms()) if language == "zh" else pl.col(name)


def doubt_sentences(language: Language) -> list[pl.Expr]:
    """A doubt's `kind`, `evidence` and `action`, for a person to read."""
    suffix = "_zh" * (language == "zh")
    return [
        ("kind." + pl.col("kind")).replace(words(language)).alias("kind"),
        *(pl.col(name + suffix).alias(name) for name in ("evidence", "action")),
    ]
