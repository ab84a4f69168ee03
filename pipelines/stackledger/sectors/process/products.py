"""What a process row makes, how, and how much, in the terms of table E.1."""

import polars as pl
from polars import col

from stackledger.reading.cells import named
from stackledger.schema.inputs import UNIT_KEY
from stackledger.standards import reference
from stackledger.support.sums import steady_sum

AMOUNT = pl.coalesce("activity_t", "product_t", "activity_m3")
# As the table prints its processes: 烧结_有组织排放 and 烧结_无组织排放.
_OUTLET = r"[_\-(（]?([有无])组织(?:排放)?[)）]?$"
_MULTIPLES = {"万": 1e4, "1e4": 1e4, "亿": 1e8, "1e8": 1e8}
_LINE = (*UNIT_KEY, "product_key", "type_key")


def spellings(table: str) -> dict[str, str]:
    rows = reference.table(f"process/{table}").rows()
    return {
        reference.fold(each): key for key, names, *_ in rows for each in (key, *names.split(";"))
    }


def key() -> pl.Expr:
    return named(col("product").str.replace(r"^\w*\d ?\|", ""), spellings("products"))


def co2() -> pl.Expr:
    products = reference.table("process/products")
    return key().replace_strict(products["product"], products["co2"], default=None)


def _in_table_units(field: str) -> pl.Expr:
    """What the row's unit is a unit of (`per`), or its `size` in that. Null if it is unknown."""
    usual = pl.when(pl.coalesce("activity_t", "product_t").is_null()).then(pl.lit("m3"))
    unit = reference.folded(col("activity_unit")).fill_null(usual).fill_null("t")
    multiple = unit.str.extract(f"^({'|'.join(_MULTIPLES)})")
    plain = unit.str.strip_prefix(multiple.fill_null(""))
    found = pl.coalesce(
        pl.when(
            plain.is_in(row["spellings"].split(";")),
            key().is_in(row["products"].split(";")) if row["products"] else True,
        ).then(pl.lit(row[field]))
        # A product's own units come last in the table, and win.
        for row in reference.table("process/units").reverse().iter_rows(named=True)
    )
    return found if field == "per" else found * multiple.replace_strict(_MULTIPLES, default=1.0)


def tonnes_made() -> pl.Expr:
    return pl.when(_in_table_units("per") == "t").then(AMOUNT * _in_table_units("size"))


def lines(rows: pl.DataFrame, factors: pl.DataFrame) -> pl.DataFrame:
    """A row for each unit, product and way of making it, with `activity` and what that is `per`.

    A line that has a row for each of its fuels may repeat its output, which then counts once.
    """
    ways = factors.group_by("product").agg(col("process_type").unique().sort())
    only_way = ways.filter(col("process_type").list.len() == 1).explode("process_type")
    written = col("process_type").str.replace(_OUTLET, "").replace("", None)
    sole = col("product_key").replace_strict(
        only_way["product"], only_way["process_type"], default=None
    )
    described = rows.with_columns(
        product_key=key(),
        per=_in_table_units("per"),
        amount=AMOUNT,
        activity=AMOUNT * _in_table_units("size"),
        is_fugitive=col("process_type").str.extract(_OUTLET).eq_missing("无"),
    ).with_columns(
        # Where the table does not tell ways apart, any way of making the product takes its row.
        type_key=pl.when(written.is_null() | (sole == "any"))
        .then(sole)
        .otherwise(named(written, spellings("types"))),
        ways=col("product_key").replace_strict(
            ways["product"], ways["process_type"].list.join(", "), default=None
        ),
    )
    line = [
        *_LINE,
        pl.when(col("type_key").is_null())
        .then(pl.concat_str("product", "process_type", ignore_nulls=True))
        .alias("unread"),
    ]
    distinct = col("activity").drop_nulls().unique().sort()
    solid = reference.lookup("common/fuels", "fuel", "state") == "solid"
    sulfur = (col("fuel_amount") * col("sulfur_pct") / 100).filter(solid)
    return (
        described.sort("is_fugitive", col("amount").is_null(), "fuel", "coal_rank")
        .group_by(line)
        .agg(
            pl.exclude("activity", "fugitive_control", "unread").first(),
            col("fugitive_control").drop_nulls().first(),
            activity=pl.when(distinct.len() > 0).then(steady_sum(distinct)),
            is_repeated=col("activity").count() > distinct.len(),
            has_fugitive_row=col("is_fugitive").any(),
            burns=(col("fuel_amount") > 0).any()
            | (col("fuel").is_not_null() & col("fuel_amount").is_null()).any(),
            fuel_sulfur_t=pl.when(sulfur.len() > 0, sulfur.count() == sulfur.len()).then(
                steady_sum(sulfur)
            ),
        )
    )
