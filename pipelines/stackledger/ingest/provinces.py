"""A survey row's region, as a province of its own year."""

import polars as pl

from stackledger import reference
from stackledger.ingest.batches import Batch
from stackledger.settings import Settings

_DIGITS = {
    # Province, prefecture, county, township and village codes have 2, 4, 6, 9 and 12 digits.
    "CN": r"^(\d\d)(?:\d{2}|\d{4}|\d{7}|\d{10})?(?:\.0)?$",
    # The codes of districts and communes do not begin with their province's.
    "VN": r"^(\d\d?)(?:\.0)?$",
}


def place(batch: Batch, settings: Settings) -> None:
    """Add `province_code`. A province that has merged by the row's year gives its successor."""
    region, country = pl.col("region_code"), settings.country
    provinces = reference.table("common/provinces").filter(country=country)
    if provinces.is_empty():
        batch.rows = batch.rows.with_columns(province_code=region)
        return
    spellings = pl.concat_str(
        "province_code", "name", "local_name", "spellings", separator=";", ignore_nulls=True
    )
    names = (
        provinces.select("province_code", name=spellings.str.split(";"))
        .explode("name")
        .with_columns(_bare(pl.col("name")))
        .unique()
    )
    regions = batch.rows.select(region.drop_nulls().unique())
    written = region.str.extract(_DIGITS[country]).str.zfill(2).fill_null(_bare(region))
    # A Chinese address begins with its province.
    addressed = written.str.extract("^(.{2,3}?(?:省|市)|.{2,5}自治区)")
    codes = regions.select(
        pl.coalesce(
            each.replace_strict(names["name"], names["province_code"], default=None)
            for each in (written, addressed)
        )
    )
    code = region.replace_strict(
        regions.to_series(), codes.to_series(), default=None, return_dtype=pl.String
    )
    if merged_in := settings.country_rules["provinces_merged_in"]:
        successor = code.replace(provinces["province_code"], provinces["successor_code"])
        code = pl.when(pl.col("year") >= merged_in).then(successor).otherwise(code)
    batch.rows = batch.rows.with_columns(region.str.strip_suffix(".0"), province_code=code)
    batch.refuse(
        pl.col("province_code").is_null(),
        "region_code",
        f"not a region code or province of {country}; for another country, set `country`",
    )


def _bare(name: pl.Expr) -> pl.Expr:
    """Without case, accents, spaces, or the Vietnamese words for province and city."""
    return (
        name.str.normalize("NFKD")
        .str.to_lowercase()
        .str.replace_all("đ", "d")
        .str.replace_all(r"[\p{M}\s.–-]", "")
        .str.replace(r"^(tinh|thanhpho|tp)", "")
    )
