"""A run for some provinces builds their enterprises alone, and takes the rest as published."""

from collections.abc import Sequence

import polars as pl
from polars import col

from stackledger.errors import InputError
from stackledger.monitors import hour_files
from stackledger.schema import tables
from stackledger.schema.model import Table
from stackledger.sectors import registry
from stackledger.warehouse import access
from stackledger.warehouse.draft import Draft
from stackledger.warehouse.layout import Release

_PLACE = ("enterprise_id", "province_code")
# Each of a year's inputs, and the table that has it for every year.
_TAKEN = {
    "survey": "survey_rows",
    "manual_tests": "test_rows",
    "rejected_survey": "survey_rejected",
    "rejected_tests": "tests_rejected",
}


def take_year(draft: Draft, year: int, provinces: Sequence[str], previous: Release | None) -> None:
    """Write the year's own inputs; `scope`, the enterprises whose published figures are replaced;
    and `built`, which adds the lines that theirs are scaled from."""
    rows = {name: draft.read(table).filter(year=year) for name, table in _TAKEN.items()}
    monitored = draft.read("monitor_rows").filter(year=year)
    rows["monitored_stacks"] = monitored.group_by("year", "enterprise_id", "stack_id").agg(
        input_rows=col("length").sum()
    )
    scope = built = pl.concat(each.select("enterprise_id") for each in rows.values()).unique()
    rows[tables.STACKS_BY_YEAR.name] = tables.STACKS_BY_YEAR.conform(
        draft.read("stacks").join(scope, on="enterprise_id", how="semi").with_columns(year=year)
    )
    surveyed = rows["survey"].select("province_code").unique().with_columns(is_built=True)
    if provinces:
        _require_alike(previous, year)
        published = (
            code
            for each in _published(previous, tables.UNITS, year)
            for code in each["province_code"].unique()
        )
        surveyed = surveyed.with_columns(
            is_built=col("province_code").is_in([*provinces, *published])
        )
        places = [
            rows["survey"],
            rows["rejected_survey"],
            *_published(previous, tables.UNITS, year),
        ]
        scope = _enterprises_in(provinces, pl.concat(each.select(_PLACE) for each in places))
        inside = rows["survey"].join(scope, on="enterprise_id")
        needed = (
            inside.select(enterprise_id=sector.depends_on).drop_nulls()
            for sector in registry.traits().values()
            if sector.depends_on
        )
        built = pl.concat([scope, *needed]).unique()
        rows = {
            name: each.join(built, on="enterprise_id", how="semi") for name, each in rows.items()
        }
    rows |= {"scope": scope, "built": built.with_columns(year=year), "surveyed_provinces": surveyed}
    for name, each in rows.items():
        draft.write(name, each, year)


def _require_alike(previous: Release | None, year: int) -> None:
    if previous and year in previous.years:
        previous.require_whole()
        if "fingerprint" not in previous.provenance()["years"][str(year)]:
            raise InputError(
                f"{year} was published by a version that gave fewer figures, so the provinces"
                " would not add up: build them all once, without --province"
            )


def _published(previous: Release | None, table: Table, year: int) -> list[pl.DataFrame]:
    return [access.scan(previous, table).filter(year=year).collect()] if previous else []


def _enterprises_in(provinces: Sequence[str], places: pl.DataFrame) -> pl.DataFrame:
    """An enterprise's units may share stacks, so it is built whole or not at all."""
    known = places.filter(col("province_code") != "unknown").unique().sort(_PLACE)
    inside = col("province_code").is_in(list(provinces))
    touched = known.filter(inside.any().over("enterprise_id"))
    if not (elsewhere := touched.filter(~inside)).is_empty():
        enterprise, other = elsewhere.row(0)
        raise InputError(
            f"{enterprise} is also in province {other}, in the survey or the current release:"
            f" add --province {other}, or build them all"
        )
    return touched.select("enterprise_id").unique()


def carry_the_rest(
    draft: Draft, year: int, provinces: Sequence[str], previous: Release | None
) -> None:
    """Put the other provinces' published rows beside the new ones. Totals must then be redone."""
    scope = draft.read("scope", year)
    for table in tables.YEARLY:
        if "enterprise_id" in table.names and table not in (tables.MONTHLY_SHARES, tables.REJECTS):
            new = draft.read(table.name, year).join(scope, on="enterprise_id", how="semi")
            old = (
                each.join(scope, on="enterprise_id", how="anti")
                for each in _published(previous, table, year)
            )
            draft.replace(
                table.name, table.conform(pl.concat([new.select(table.names), *old])), year
            )
    for rejects in _published(previous, tables.REJECTS, year):
        conflicts = rejects.drop_nulls("enterprise_id").join(scope, on="enterprise_id", how="anti")
        unmet = conflicts.join(draft.read(tables.REJECTS.name), on=("file", "row"), how="anti")
        draft.write(tables.REJECTS.name, unmet, year, part="earlier")
    for checks in _published(previous, tables.CHECKS, year):
        superseded = (
            col("provinces").str.split(";").list.set_difference(list(provinces)).list.len() == 0
        )
        superseded |= col("name") == "every_province_built"
        draft.write(
            tables.CHECKS.name, checks.filter(~superseded.fill_null(False)), year, part="earlier"
        )

    is_inside = col("enterprise_id").is_in(scope["enterprise_id"].implode())
    parts = [(part, is_inside) for part in draft.parts("cems_hours", year)]
    parts += [(part, ~is_inside) for part in (previous.hours(year) if previous else ())]
    for number, (part, stays) in enumerate(parts):
        hour_files.copy(
            part,
            stays,
            draft.place("merged_hours", year, f"part-{number:05d}"),
            even_empty=not number,
        )
    draft.rename("merged_hours", "cems_hours", year)
