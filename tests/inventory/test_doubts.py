"""Survey cells and methods that put a figure in doubt, and how doubts add up."""

import polars as pl
import pytest
from pytest import approx

from plants import BY_COEFFICIENT, BY_MONITOR, doubts, during, save, totals, unit, year
from support import OnDemand, build, one


def inputs(folder):
    survey = [
        *map(unit, ("clean", "far", "above", "threefold", "two", "year", "total", "not a sum")),
        unit("year", year=2052, unit_id=2),
        unit("wan", fuel_amount=82),
        unit("vast", fuel_amount=8.2e9),
        unit("sulfur", sulfur_pct=8),
        unit("blank", so2_control=None, nox_control=None),
        unit("total", unit_id=2),
        unit("total", unit_id="全厂", fuel_amount=1_640_000, capacity_mw=660),
        unit("not a sum", unit_id="全厂", fuel_amount=1_640_000, capacity_mw=660),
    ]
    monitors = [
        year("clean"),
        year("far", mg_m3=1),
        year("above", mg_m3=3000),
        year("threefold", mg_m3=10),
        during(year("two", mg_m3=1), 100, 10, so2_mg_m3=101),
    ]
    return save(folder, survey, pl.concat(monitors))


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return build(inputs(tmp_path_factory.mktemp("doubts"))).draft


@pytest.mark.parametrize(
    ("enterprise", "kind", "counted", "alternative"),
    [
        ("far", "far_apart", 8.76, BY_COEFFICIENT),
        ("above", "above_generated", 26_280, BY_COEFFICIENT),
        ("wan", "activity", BY_COEFFICIENT / 1e4, BY_COEFFICIENT),
        ("vast", "activity", 0, BY_COEFFICIENT),
        ("sulfur", "fuel_quality", 794.0908, BY_COEFFICIENT),
        ("blank", "blank_control", 0, BY_COEFFICIENT),
    ],
)
def test_each_has_its_tonnes_and_its_other_reading(found, enterprise, kind, counted, alternative):
    doubt = one(doubts(found, enterprise))
    assert doubt["kind"] == kind
    assert (doubt["counted_t"], doubt["alternative_t"]) == approx((counted, alternative))
    assert totals(found, column="doubt_t")[enterprise] == doubt["at_stake_t"]
    assert all(doubt[name] for name in ("evidence", "action", "evidence_zh", "action_zh"))


def test_a_clean_plant_and_one_only_threefold_apart_have_none(found):
    assert totals(found)["clean"] == approx(BY_MONITOR)
    assert (
        found.read("doubts")
        .filter(pl.col("enterprise_id").is_in(["clean", "threefold", "total"]))
        .is_empty()
    )


def test_a_row_that_is_the_sum_of_its_plant_is_a_total(found):
    assert totals(found)["total"] == approx(2 * BY_COEFFICIENT)
    assert one(found.read("files"), file="survey.csv")["rows_passed_over"] == 1
    assert one(doubts(found, "not a sum"))["at_stake_t"] == approx(BY_COEFFICIENT)


def test_a_blank_control_is_a_gap_for_so2_and_untreated_for_nox(found):
    assert totals(found)["blank"] is None
    assert totals(found, "nox")["blank"] > totals(found, "nox")["clean"]
    assert one(doubts(found, "blank", "nox"))["alternative_t"] == approx(
        totals(found, "nox")["clean"]
    )


def test_a_future_year_is_in_doubt_and_so_is_the_year_that_lacks_its_unit(found):
    both = doubts(found, "year").sort("year")["year", "kind", "at_stake_t"].rows()
    assert both == [(each, "future_year", approx(BY_COEFFICIENT)) for each in (2023, 2052)]


def test_no_tonne_is_in_doubt_twice(found):
    assert set(doubts(found, "two")["kind"]) == {"far_apart", "spike"}
    assert totals(found, column="doubt_t")["two"] == doubts(found, "two")["at_stake_t"].max()
    province = one(found.read("inventory_province", 2023), pollutant="so2")
    assert province["doubt_t"] == approx(sum(totals(found, column="doubt_t").values()))


def test_fine_particles_share_the_doubt_about_their_dust(found):
    share = {
        name: totals(found, name, "doubt_t")["wan"] / totals(found, name)["wan"]
        for name in ("pm", "pm2_5")
    }
    assert share == approx({"pm": 9999, "pm2_5": 9999})


def test_a_doubt_keeps_its_id_when_the_rows_and_the_tonnes_change(found, tmp_path):
    again = OnDemand(save(tmp_path, [unit("new"), unit("wan", fuel_amount=83)]))
    assert doubts(again, "wan")["doubt_id"].item() == doubts(found, "wan")["doubt_id"].item()
