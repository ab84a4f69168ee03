"""SMOKE's FF10_POINT: 77 columns, in short tons and feet, for the year and each month."""

import hashlib
import math
import re
from pathlib import Path

import polars as pl
from polars import col

from stackledger.publish.exports.air_sources import air_sources, tonnes_of
from stackledger.settings import Settings
from stackledger.standards import reference
from stackledger.standards.gas import ZERO_C_IN_K
from stackledger.warehouse.layout import Release

T_PER_SHORT_TON, M_PER_FOOT = 0.90718474, 0.3048
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
COLUMNS = (
    *("country_cd", "region_cd", "tribal_code", "facility_id", "unit_id", "rel_point_id"),
    *("process_id", "agy_facility_id", "agy_unit_id", "agy_rel_point_id", "agy_process_id", "scc"),
    *("poll", "ann_value", "ann_pct_red", "facility_name", "erptype", "stkhgt", "stkdiam"),
    *("stktemp", "stkflow", "stkvel", "naics", "longitude", "latitude", "ll_datum"),
    *("horiz_coll_mthd", "design_capacity", "design_capacity_units", "reg_codes"),
    *("fac_source_type", "unit_type_code", "control_ids", "control_measures", "current_cost"),
    *("cumulative_cost", "projection_factor", "submitter_id", "calc_method", "data_set_id"),
    *("facil_category_code", "oris_facility_code", "oris_boiler_id", "ipm_yn", "calc_year"),
    *("date_updated", "fug_height", "fug_width_xdim", "fug_length_ydim", "fug_angle", "zipcode"),
    "annual_avg_hours_per_year",
    *(f"{month}_value" for month in _MONTHS),
    *(f"{month}_pctred" for month in _MONTHS),
    "comment",
)
_ID_BYTES, _NAME_BYTES = 20, 40
_BREAKS_A_LINE = re.compile(r'[\x00-\x1f\x7f"#!\u2028\u2029\x85]')


def write(release: Release, year: int, path: Path) -> list[str]:
    sources, warnings = air_sources(release, year)
    made = release.made(year)
    code = str(made["country"])
    country = _cut(code, 3)
    identifiers = {
        "facility_id": "enterprise_id",
        "unit_id": "unit_id",
        "rel_point_id": "release_point",
    }
    sources = sources.with_columns(
        release_point=pl.when("is_ducted_to_stack")
        .then(col("stack_id").fill_null(col("unit_id")))
        .otherwise(pl.format("{}-{}", "unit_id", "process"))
    )
    shortened = {
        name: _identifier(name) for each in identifiers.values() for name in sources[each].unique()
    }
    names = {
        name: _cut(name, _NAME_BYTES) for name in sources["enterprise_name"].drop_nulls().unique()
    }
    region = _region(code)
    given = {
        "country_cd": pl.lit(country),
        "region_cd": region.fill_null(0),
        **{name: col(source).replace_strict(shortened) for name, source in identifiers.items()},
        "process_id": col("process"),
        "scc": _scc(),
        "poll": reference.lookup("exports/ff10_pollutants", "pollutant", "code"),
        "ann_value": col("emitted") / T_PER_SHORT_TON,
        "facility_name": col("enterprise_name").replace_strict(
            names, default=None, return_dtype=pl.String
        ),
        "erptype": pl.when(col("process") == "fugitive").then(pl.lit("01")).otherwise(pl.lit("02")),
        **{
            name: pl.when("is_ducted_to_stack").then(value.round(4))
            for name, value in _stack(
                Settings(country=code).country_rules["standard_temp_k"]
            ).items()
        },
        "longitude": col("longitude"),
        "latitude": col("latitude"),
        "calc_year": col("year"),
        **{
            f"{month}_value": col("months").list.get(place) / T_PER_SHORT_TON
            for place, month in enumerate(_MONTHS)
        },
        "comment": "sector " + col("sector").str.replace_all(r"\W", " "),
    }
    rows = sources.select(given.get(name, pl.lit(None, pl.String)).alias(name) for name in COLUMNS)
    about = " ".join(
        filter(
            None,
            (f"stackledger release {release.path.name}", _cut(made["label"] or "", 200)),
        )
    )
    heading = f"#FORMAT=FF10_POINT\n#COUNTRY={country}\n#YEAR={year}\n#DESC={about}"
    with path.open("wb") as stream:
        stream.write(f"{heading}\n{','.join(COLUMNS)}\n".encode())
        rows.write_csv(stream, include_header=False, quote_style="non_numeric", null_value="")

    unplaced = sources.filter(col("longitude").is_null() | col("latitude").is_null())
    if unplaced.height:
        warnings.append(
            f"written with blank coordinates, which SMOKE cannot grid: {tonnes_of(unplaced)}"
        )
    if (regionless := sources.filter(region.is_null())).height:
        warnings.append(
            f"written with region 0, as theirs is not a number: {tonnes_of(regionless)}"
        )
    if changed := sorted(name for name, short in shortened.items() if name != short):
        warnings.append(
            f"{len(changed):,} identifiers were changed to fit,"
            f" as {changed[0]!r} to {shortened[changed[0]]}"
        )
    return warnings


def _cut(text: str, most_bytes: int) -> str:
    """Never inside a character."""
    return _BREAKS_A_LINE.sub(" ", text).encode()[:most_bytes].decode(errors="ignore").strip()


def _identifier(name: str) -> str:
    """One that must be changed ends in its hash, so that two never become one."""
    if _cut(name, _ID_BYTES) == name:
        return name
    return f"{_cut(name, _ID_BYTES - 9)}~{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def _region(country: str) -> pl.Expr:
    """In China, six digits: the county, or as much of its code as is known."""
    code = pl.coalesce(
        col(name).str.extract(r"^(\d{1,12})$") for name in ("region_code", "province_code")
    )
    if country == "CN":
        code = code.str.pad_end(6, "0").str.head(6)
    return (col("province_code") if country == "VN" else code).cast(pl.Int64, strict=False)


def _scc() -> pl.Expr:
    """The first row that fits."""
    rows = reference.table("exports/scc").drop("status").iter_rows(named=True)
    return pl.coalesce(
        pl.when(
            True, *(col(name) == value for name, value in row.items() if value and name != "scc")
        ).then(pl.lit(str(row["scc"])))
        for row in rows
    )


def _stack(standard_temp_k: float) -> dict[str, pl.Expr]:
    """What is not known stays blank. The flow is the design flow at the exit's temperature."""
    actual_m3_s = (
        col("design_flow_nm3_h") / 3600 * (ZERO_C_IN_K + col("exit_temp_c")) / standard_temp_k
    )
    area_m2 = pl.when(col("diameter_m") > 0).then(math.pi * col("diameter_m") ** 2 / 4)
    return {
        "stkhgt": col("height_m") / M_PER_FOOT,
        "stkdiam": col("diameter_m") / M_PER_FOOT,
        "stktemp": col("exit_temp_c") * 1.8 + 32,
        "stkflow": actual_m3_s / M_PER_FOOT**3,
        "stkvel": actual_m3_s / area_m2 / M_PER_FOOT,
    }
