"""A survey row's region, as a province of its own year."""

from collections.abc import Sequence

import polars as pl

from stackledger.errors import InputError
from stackledger.reading.batches import Batch
from stackledger.settings import Settings
from stackledger.standards import reference

_DIGITS = {
    # Province, prefecture, county, township and village codes have 2, 4, 6, 9 and 12 digits.
    "CN": r"^(\d\d)(?:\d{2}|\d{4}|\d{7}|\d{10})?(?:\.0)?$",
    # The codes of districts and communes do not begin with their province's.
    "VN": r"^(\d\d?)(?:\.0)?$",
}


def place(batch: Batch, settings: Settings) -> None:
    """Add `province_code`."""
    region = pl.col("region_code")
    batch.rows = batch.rows.with_columns(province_code=_code(batch.rows["region_code"], settings))
    if settings.country in _DIGITS:
        batch.rows = batch.rows.with_columns(region.str.strip_suffix(".0"))
        batch.refuse(pl.col("province_code").is_null(), "region_code", _not_one(settings))


def codes_of(regions: Sequence[str], year: int, settings: Settings) -> list[str]:
    """The provinces that a user names, as the survey's rows of that year have them."""
    if not regions:
        return []
    asked = pl.DataFrame({"region_code": list(regions), "year": year})
    codes = asked.with_columns(code=_code(asked["region_code"], settings))["code"]
    if codes.has_nulls():
        raise InputError(
            f"--province {regions[codes.is_null().arg_true()[0]]}: {_not_one(settings)}"
        )
    return sorted(set(codes))


def _not_one(settings: Settings) -> str:
    return (
        f"not a region code or province of {settings.country}: a city's name will not do."
        " For another country, set `country`"
    )


def _code(regions: pl.Series, settings: Settings) -> pl.Expr:
    region, country = pl.col("region_code"), settings.country
    provinces = reference.table("common/provinces").filter(country=country)
    if provinces.is_empty():
        return region
    spellings = pl.concat_str(
        "province_code", "name", "local_name", "spellings", separator=";", ignore_nulls=True
    )
    names = (
        provinces.select("province_code", name=spellings.str.split(";"))
        .explode("name")
        .with_columns(_bare(pl.col("name")))
        .unique()
    )
    distinct = regions.drop_nulls().unique()
    written = region.str.extract(_DIGITS[country]).str.zfill(2).fill_null(_bare(region))
    # A Chinese address begins with its province.
    addressed = written.str.extract("^(.{2,3}?(?:省|市)|.{2,5}自治区)")
    # People write 广西省 for 广西壮族自治区, and 北京省 for 北京市.
    misnamed = addressed.str.replace("(?:省|市|(?:壮族|回族|维吾尔族?)?自治区)$", "")
    codes = distinct.to_frame().select(
        pl.coalesce(
            each.replace_strict(names["name"], names["province_code"], default=None)
            for each in (written, addressed, misnamed)
        )
    )
    code = region.replace_strict(distinct, codes.to_series(), default=None, return_dtype=pl.String)
    return in_its_year(code, settings)


def in_its_year(code: pl.Expr, settings: Settings) -> pl.Expr:
    """A province that has merged by the row's year gives its successor."""
    if merged_in := settings.country_rules["provinces_merged_in"]:
        provinces = reference.table("common/provinces").filter(country=settings.country)
        successor = code.replace(provinces["province_code"], provinces["successor_code"])
        return pl.when(pl.col("year") >= merged_in).then(successor).otherwise(code)
    return code


def _bare(name: pl.Expr) -> pl.Expr:
    """Without case, accents, spaces, or the Vietnamese words for province and city."""
    return (
        name.str.normalize("NFKD")
        .str.to_lowercase()
        .str.replace_all("đ", "d")
        .str.replace_all(r"[\p{M}\s.–-]", "")
        .str.replace(r"^(tinh|thanhpho|tp)", "")
    )
