"""The enterprise survey: provinces, source types and fuel units settled; one row for each key."""

from collections.abc import Iterable

import polars as pl

from stackledger import reference
from stackledger.ingest.batches import Batch
from stackledger.ingest.cells import named
from stackledger.ingest.registers import Register, read_register
from stackledger.ingest.source import Source
from stackledger.schema.tables import SURVEY, UNITS
from stackledger.settings import Settings


def read_survey(sources: Iterable[Source], settings: Settings) -> Register:
    def clean(batch: Batch) -> None:
        _place(batch, settings.country)
        _classify(batch, settings.country)
        _convert_fuel(batch)
        _bound_hours(batch)
        _list_stacks(batch)

    survey = read_register(sources, SURVEY, clean)
    of_unit = {name: pl.col(name) for name in ("province_code", "sector", "source_type")}
    survey.reject_disagreements(UNITS.key, of_unit, "a unit")
    # Two ranks of coal are two fuels, but coal of no rank may be either of them again.
    ranked = {"coal_rank": pl.col("coal_rank").is_null()}
    survey.reject_disagreements((*UNITS.key, "fuel"), ranked, "whether this fuel has a rank")
    survey.refused = survey.refused.drop_nulls(UNITS.key)
    survey.rows = SURVEY.conform(survey.rows)
    return survey


def _place(batch: Batch, country: str) -> None:
    region = pl.col("region_code")
    provinces = reference.table("common/provinces").filter(country=country)
    if provinces.is_empty():
        batch.rows = batch.rows.with_columns(province_code=region)
        return
    names = {
        reference.fold(name): code
        for _, code, english, local, others in provinces.iter_rows()
        for name in (code, english, local, *others.split(";"))
    }
    # Province, prefecture, county, township and village codes have 2, 4, 6, 9 and 12 digits.
    leading = region.str.extract(r"^(\d\d)(?:\d{2}|\d{4}|\d{7}|\d{10})?(?:\.0)?$")
    batch.rows = batch.rows.with_columns(province_code=named(leading.fill_null(region), names))
    batch.refuse(
        pl.col("province_code").is_null(),
        "region_code",
        f"not a region code or province of {country}; for another country, set `country`",
    )


def _classify(batch: Batch, country: str) -> None:
    sector = pl.col("sector")
    if country == "CN":
        # GB/T 4754 codes are often written with their section's letter, as D4411.
        batch.rows = batch.rows.with_columns(sector.str.extract(r"^[A-Ta-t]?(\d{2,4})(?:\.0)?$"))
        batch.refuse(sector.is_null(), "sector", "not a GB/T 4754 code, such as 4411")
    types = reference.table("common/source_types")
    defaults = {
        code: source_type
        for source_type, codes in types.select("source_type", "default_for_sectors").iter_rows()
        for code in (codes.split(";") if codes else ())
    }
    source_type = pl.col("source_type").fill_null(sector.replace_strict(defaults, default=None))
    batch.rows = batch.rows.with_columns(source_type)
    batch.refuse(
        pl.col("source_type").is_null(),
        "sector",
        f"this sector has no default source_type: give {' or '.join(types['source_type'])}",
    )


def _convert_fuel(batch: Batch) -> None:
    """To tonnes, or m³ of gas. A fuel named by its rank, as 无烟煤, gives the rank too."""
    if "fuel" in batch.cells.columns:
        rank = named(pl.lit(batch.cells["fuel"]), reference.value_names("coal_rank"))
        batch.refuse(rank != pl.col("coal_rank"), "coal_rank", "is not the rank named in fuel")
        batch.rows = batch.rows.with_columns(pl.col("coal_rank").fill_null(rank))

    needed = reference.lookup("common/fuels", "fuel", "base_unit")
    given = reference.lookup("common/measures", "unit", "base_unit")
    batch.rows = batch.rows.with_columns(unit=pl.col("fuel_unit").fill_null(needed))
    mismatch = pl.format("{} is measured in {}, which this does not convert to", "fuel", needed)
    batch.refuse(given != needed, "fuel_unit", mismatch)
    factor = reference.lookup("common/measures", "unit", "in_base_units").fill_null(1)
    batch.rows = batch.rows.with_columns(pl.col("fuel_amount") * factor, fuel_unit=given)


def _bound_hours(batch: Batch) -> None:
    in_year = 24 * pl.date("year", 12, 31).dt.ordinal_day().cast(pl.Int64)
    too_many = pl.format("more than the year's {} hours", in_year)
    batch.refuse(pl.col("operating_hours") > in_year, "operating_hours", too_many)


def _list_stacks(batch: Batch) -> None:
    stacks = pl.col("stack_id").str.replace_all(r"[\s;；]*[;；][\s;；]*", ";").str.strip_chars(";")
    batch.rows = batch.rows.with_columns(stacks.replace("", None))
