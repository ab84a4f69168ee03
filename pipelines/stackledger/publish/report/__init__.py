"""report.html: one page with all its data, styles and scripts in it, so that it works offline."""

from pathlib import Path
from typing import Any

import duckdb
import polars as pl
from jinja2 import Environment, FileSystemLoader
from polars import col

from stackledger.publish import chinese, words
from stackledger.settings import this_year
from stackledger.standards import reference
from stackledger.support import database
from stackledger.warehouse.layout import Release, facts_of

_FROM_FEEDS = ("national", "provinces", "sectors", "methods")
_OWN = ("province_sectors", "months", "gaps", "unsized", "figures", "pairs", "doubts")
_PLANT = ("year", "province_code", "enterprise_id")
# These may have a row for every plant, and are only drawn or ranked.
_DIGITS = {"figures": 8, "pairs": 5}


def write(
    connection: duckdb.DuckDBPyConnection,
    release: Release,
    feeds: dict[str, pl.DataFrame],
    runs: dict[int, Any],
) -> None:
    """`runs` has how each year was built."""

    def query(name: str) -> pl.DataFrame:
        return database.frame(connection.sql(database.sql(f"report/{name}")))

    plants = query("plants").with_columns(plant=pl.int_range(pl.len()).over("year"))
    tables = {name: feeds[name] for name in _FROM_FEEDS} | {name: query(name) for name in _OWN}
    for name, digits in _DIGITS.items():
        numbered = tables[name].join(
            plants.select(*_PLANT, "plant"), on=_PLANT, maintain_order="left"
        )
        tables[name] = numbered.drop(_PLANT[1:]).with_columns(
            col(pl.Float64).round_sig_figs(digits)
        )
    tables["gaps"] = tables["gaps"].with_columns(reason_zh=chinese.column(tables["gaps"]["reason"]))
    places = "SELECT DISTINCT year, province_code, province_name, province_local_name FROM units"
    provinces = database.frame(connection.sql(f"{places} ORDER BY ALL"))
    pollutants = reference.table("common/pollutants").filter(col("medium") != "solid")
    sectors = tables["sectors"].select(col("sector").unique().sort())

    data = {
        "release": release.path.name,
        # A year that has not begun is more likely a slip than the one to open on.
        "opening_year": max((year for year in runs if year <= this_year()), default=min(runs)),
        "words": {language: words.words(language) for language in ("en", "zh")},
        "pollutants": pollutants.select("pollutant", "unit", en="name", zh="name_zh").to_dicts(),
        "sectors": sectors.with_columns(
            en=words.sector_name("en"), zh=words.sector_name("zh")
        ).to_dicts(),
        "years": {
            year: {
                "made": facts_of(made),
                "provinces": provinces.filter(year=year).to_dicts(),
                "checks": feeds["checks"].filter(col("year").fill_null(year) == year).to_dicts(),
                "plants": _columns(plants.filter(year=year).drop("plant")),
                "of": _by_pollutant(tables, year, pollutants["pollutant"]),
            }
            for year, made in sorted(runs.items())
        },
    }
    pages = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True)
    pages.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    page = pages.get_template("page.html").render(data=data, national=feeds["national"].to_dicts())
    release.report.write_text(page, encoding="utf-8", newline="\n")


def _by_pollutant(
    tables: dict[str, pl.DataFrame], year: int, pollutants: pl.Series
) -> dict[str, Any]:
    present = pollutants.filter(
        pollutants.is_in(tables["national"].filter(year=year)["pollutant"].implode())
    )
    parts = {
        name: rows.filter(year=year).partition_by("pollutant", as_dict=True)
        for name, rows in tables.items()
    }
    return {
        pollutant: {
            name: _columns(parts[name].get((pollutant,), rows.clear()))
            for name, rows in tables.items()
        }
        for pollutant in present
    }


def _columns(rows: pl.DataFrame) -> dict[str, list[Any]]:
    return rows.drop("year", "pollutant", "unit", "period_end", strict=False).to_dict(
        as_series=False
    )
