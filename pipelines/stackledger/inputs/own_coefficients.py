"""Users' own factors, and their overrides of shipped coefficients.

One bad row stops the work. To leave it out would quietly put another figure in its place.
"""

from collections.abc import Iterable

import polars as pl
from polars import col

from stackledger.errors import InputError, nearest_names
from stackledger.reading.batches import Batch
from stackledger.reading.registers import Register, read_register, worded
from stackledger.reading.source import Source
from stackledger.schema import inputs, tables
from stackledger.settings import Settings
from stackledger.standards import coefficients, reference

_FAULTS_SHOWN = 10


def read_all(files: Iterable[Source], settings: Settings) -> tuple[Register, Register]:
    """The factors and the overrides among `files`."""
    sources = list(files)
    factors, overrides = (
        read_register(
            [source for source in sources if source.table is given], table, clean, settings
        )
        for given, table, clean in (
            (inputs.USER_FACTORS, tables.USER_FACTORS, _clean_factor),
            (inputs.OVERRIDES, tables.OVERRIDES, _clean_override),
        )
    )
    faults = pl.concat([factors.rejects, overrides.rejects]).head(_FAULTS_SHOWN)
    if not faults.is_empty():
        lines = map(worded, faults.to_dicts())
        raise InputError("\n  ".join(["a factor or an override cannot be used", *lines]))
    return factors, overrides


def _complete_terms(batch: Batch) -> None:
    """A formula leaves out the terms that it does not have, but it has at least one."""
    blank = pl.all_horizontal(col(coefficients.TERMS).is_null())
    batch.refuse(blank, "c0", f"give at least one of {', '.join(coefficients.TERMS)}")
    batch.rows = batch.rows.with_columns(
        col(coefficients.TERMS).fill_null(0),
        col("unit").str.normalize("NFKC").str.replace_all(" ", ""),
    )


def _clean_factor(batch: Batch) -> None:
    _complete_terms(batch)
    measures = reference.table("common/measures")
    amount = col("unit").str.extract(r"^([^/]+)/(?:t|m3)$")
    base = amount.replace_strict(measures["unit"], measures["base_unit"], default=None)
    needed = reference.lookup("common/pollutants", "pollutant", "unit")
    batch.refuse(
        base.ne_missing(needed),
        "unit",
        pl.format("must be an amount that converts to {}, per t or per m3, as kg/t", needed),
    )


def _clean_override(batch: Batch) -> None:
    _complete_terms(batch)
    shipped, name = coefficients.overridable(), col("coefficient_id")
    unknown = set(batch.rows["coefficient_id"].drop_nulls()) - set(shipped["coefficient_id"])
    for each in sorted(unknown)[:_FAULTS_SHOWN]:
        hint = nearest_names(each, shipped["coefficient_id"])
        batch.refuse(name == each, "coefficient_id", f"no coefficient has this name{hint}")

    def of_shipped(column: str) -> pl.Expr:
        return name.replace_strict(shipped["coefficient_id"], shipped[column], default=None)

    unit = of_shipped("unit")
    batch.refuse(col("unit") != unit, "unit", pl.format("this coefficient is in {}", unit))
    batch.refuse(
        (unit == "%") & (col("c0") > 100) & ~name.str.starts_with("uncertainty."),
        "c0",
        "an efficiency is at most 100",
    )
    for term in coefficients.TERMS:
        lacks = ~of_shipped(f"has_{term}") & (col(term) != 0)
        batch.refuse(lacks, term, "this coefficient's formula has no such term")
