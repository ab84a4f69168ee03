"""Each shipped figure of T/CSES 144-2024, the CO2 guides and QCVN 19:2024, against its source."""

import polars as pl
import pytest
from polars import col
from pytest import approx

from stackledger.reading.cells import named
from stackledger.sectors.process import products
from stackledger.standards import reference
from support import outside_data

SOURCES = outside_data().parent / "sources"
pytestmark = pytest.mark.skipif(not SOURCES.is_dir(), reason="the transcriptions are not here")

POLLUTANT = named(col("variable"), reference.value_names("pollutant") | {"pm2.5-10": "pm2_5_to_10"})
GROUP = col("sector").replace_strict(
    {
        "电力生产": "power",
        "电力供应": "supply",
        "热力生产和供应": "heat",
        "民用化石燃料燃烧": "residential",
    },
    default="industry",
)
FIRING = named(col("firing"), reference.value_names("boiler")).replace("boiler", None)
FUEL = named(col("fuel"), reference.value_names("fuel"))


def cells(path, *labels):
    """A row for each number in the table."""
    rows = pl.read_csv(SOURCES / path, infer_schema=False).unpivot(index=list(labels))
    return rows.with_columns(col("value").cast(pl.Float64, strict=False)).drop_nulls("value")


def assert_same(printed, table, **keys):
    shipped = reference.table(table)
    expected = {row[:-1]: row[-1] for row in printed.select(**keys, value="value").rows()}
    assert {row[:-1]: row[-1] for row in shipped.select(*keys, "c0").rows()} == approx(expected)


def test_removal():
    printed = cells("tcses-144-2024/a1-removal-pct.csv", "control").filter(col("value") > 0)
    keys = dict(reference.table("guide/techniques")["name", "technique"].rows())
    carbon = printed.filter(col("variable").is_in(["BC", "OC", "PM2.5"]))
    assert carbon.group_by("control").agg(col("value").n_unique())["value"].max() == 1
    own = printed.filter(~col("variable").is_in(["BC", "OC"]))
    assert_same(
        own, "guide/removal", technique=col("control").replace_strict(keys), pollutant=POLLUTANT
    )


def test_coal():
    printed = cells("tcses-144-2024/c-coal-parameters.csv", "sector", "firing")
    ours = reference.table("guide/coal")["parameter"].unique(maintain_order=True)
    names = col("variable").replace_strict(printed["variable"].unique(maintain_order=True), ours)
    assert_same(
        printed.with_columns(col("value") * 100),
        "guide/coal",
        group=GROUP,
        boiler=FIRING,
        parameter=names,
    )


def test_combustion():
    printed = cells("tcses-144-2024/d1-e7-combustion.csv", "sector", "fuel", "firing", "footnote")
    unit = pl.when(col("footnote").is_null()).then(pl.lit("kg/t")).otherwise(pl.lit("g/m3"))
    assert_same(
        printed,
        "guide/combustion",
        group=GROUP,
        fuel=FUEL,
        boiler=FIRING,
        pollutant=POLLUTANT,
        unit=unit,
    )


def test_processes():
    assert_same(
        cells("tcses-144-2024/e1-process.csv", "product", "process"),
        "process/factors",
        product=products.key(),
        process_type=named(col("process").str.extract("^[^_]+", 0), products.spellings("types")),
        process=pl.when(col("process").str.contains("无组织"))
        .then(pl.lit("fugitive"))
        .otherwise(pl.lit("main")),
        pollutant=POLLUTANT,
    )


def test_co2_defaults():
    printed = cells("co2/mee-fuel-defaults.csv", "guide", "fuel")
    printed = printed.filter(
        col("variable") != "oxidation_pct", ~col("fuel").str.starts_with("燃煤")
    )
    kinds = reference.value_names("coal_rank") | reference.value_names("coal_product")
    parameter = col("variable").replace_strict({"ncv_GJ_per_unit": "ncv", "tC_per_GJ": "carbon"})
    assert_same(
        printed,
        "co2/fuels",
        guide="guide",
        fuel=FUEL,
        coal_kind=named(col("fuel"), kinds),
        parameter=parameter,
    )


def test_vietnams_limits():
    """Several kinds of equipment share a printed row, so the rows are compared as sets."""
    printed = pl.read_csv(SOURCES / "limits/qcvn19-2024-limits.csv")
    shipped = (
        reference.table("limits/limits")
        .filter(standard="QCVN 19:2024")
        .group_by(
            "pollutant",
            col("when").str.split(";").list.first(),
            "reference_o2_pct",
            maintain_order=True,
        )
        .agg("limit_mg_m3")
    )
    expected = printed.select(col("pollutant").str.to_lowercase(), "ref_o2", "A", "B", "C").rows()
    assert {(name, o2, *zones) for name, _, o2, zones in shipped.rows()} == set(expected)
