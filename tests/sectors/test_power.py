"""The handbook's printed cases. Expected values are worked by hand from its tables."""

import pytest
from pytest import approx

from support import account, coal, gas, one

TREATED = "其他（物理处理法+化学处理法）"


@pytest.fixture
def figure(tmp_path):
    return lambda pollutant, row: one(account(tmp_path, row), pollutant=pollutant)


def test_the_handbooks_so2_example(figure):
    unit = coal(capacity_mw=630, steam_tph=1913, fuel_amount=2_097_112, sulfur_pct=0.65)
    so2 = figure("so2", unit | {"operating_hours": 6783, "so2_control_hours": 6783})
    assert round(1000 * so2["emitted"]) == 202_080
    assert 1000 * so2["generated"] == approx(23_227_612, abs=1)
    assert 1000 * so2["removed"] == approx(23_025_532, abs=1)
    assert (so2["match"], so2["unit"], so2["note"]) == ("exact", "t", None)


def test_the_handbooks_cod_example(figure):
    unit = coal(boiler="cfb", capacity_mw=180, steam_tph=620, fuel_amount=1_005_100)
    water = {"wastewater_control": TREATED, "operating_hours": 7000, "wastewater_bypass_hours": 0}
    assert round(1e6 * figure("cod", unit | water)["emitted"]) == 31_805_868


@pytest.mark.parametrize(
    ("size", "kg_so2_per_t"),
    [
        ({"capacity_mw": 449.5}, 16.98),
        ({"capacity_mw": 449.99}, 16.98),
        ({"capacity_mw": 450}, 17.04),
        ({"capacity_mw": 750}, 17.24),
        ({"capacity_mw": 8.9}, 17),
        ({"capacity_mw": 9}, 16.5),
        ({"steam_tph": 669}, 16.96),  # 191 MW, whatever the 600 MW nameplate
        ({"steam_tph": 670}, 17.04),
        ({"steam_tph": 10}, 17),  # the formula gives −8 MW
        ({"steam_tph": 0}, 17.04),
    ],
)
def test_size_classes(figure, size, kg_so2_per_t):
    so2 = figure("so2", coal(coal_rank="bituminous", **size))
    assert so2["generated"] == approx(1000 * kg_so2_per_t)


@pytest.mark.parametrize(
    ("volatiles", "kg"), [(10, 10.10), (10.01, 5.73), (37, 2.86), (37.1, 2.17)]
)
def test_volatile_bands_include_their_upper_edge(figure, volatiles, kg):
    assert figure("nox", coal(volatile_pct=volatiles))["generated"] == approx(1000 * kg)


@pytest.mark.parametrize(
    ("control", "sulfur", "eta"),
    [
        ("高效石灰石/石膏法", 4, 0.2 * 3 + 99),
        ("高效石灰石/石膏法", 0.1, 0.2 * 0.3 + 99),
        ("其他（高效电石渣法）②", 2.8, 0.8 * 2.5 + 97.8),
        ("高效海水脱硫法", 2, 0.6 * 1 + 98),
    ],
)
def test_sulfur_is_clamped_in_the_efficiency_but_not_in_generation(figure, control, sulfur, eta):
    so2 = figure("so2", coal(so2_control=control, sulfur_pct=sulfur))
    assert so2["generated"] == approx(17_040 * sulfur)
    assert so2["emitted"] == approx(17_040 * sulfur * (1 - eta / 100))
    assert "sulfur_clamped" in so2["flags"]


def test_seawater_has_no_lower_clamp(figure):
    so2 = figure("so2", coal(so2_control="高效海水脱硫法", sulfur_pct=0.1))
    assert so2["efficiency_pct"] == approx(98.06)


def test_gangue_outside_a_cfb_takes_coals_rows_and_clamps(figure):
    dust = figure("pm", coal(fuel="gangue", ash_pct=55))
    assert dust["generated"] == approx(1000 * (9.2 * 55 + 9.33))
    assert dust["efficiency_pct"] == approx(0.00168 * 40 + 99.916)
    assert dust["match"] == "exact"


def test_an_efficiency_above_100_is_capped_and_flagged(figure):
    unit = coal(boiler="cfb", capacity_mw=6, coal_rank="bituminous", ash_pct=40)
    dust = figure("pm", unit)
    assert dust["emitted"] == 0
    assert {"efficiency_capped", "misprint"} <= set(dust["flags"].split(";"))


@pytest.mark.parametrize(
    ("control_hours", "k", "flags"),
    [(4000, 0.8, None), (0, 0, None), (6000, 1, "k_capped"), (None, 1, "k_assumed")],
)
def test_the_running_rate(figure, control_hours, k, flags):
    so2 = figure("so2", coal(operating_hours=5000, so2_control_hours=control_hours))
    assert so2["emitted"] == approx(17_040 * (1 - 0.992 * k))
    assert so2["flags"] == flags


def test_bypass_hours_and_reuse_act_on_wastewater(tmp_path):
    water = {"wastewater_control": TREATED, "wastewater_bypass_hours": 500}
    rows = account(tmp_path, coal(operating_hours=5000, wastewater_reuse_pct=75, **water))
    assert one(rows, pollutant="cod")["emitted"] == approx(34.08 * (1 - 0.9) * 0.25)
    assert one(rows, pollutant="wastewater")["emitted"] == approx(240_000 * 0.25)


@pytest.mark.parametrize("pollutant", ["wastewater", "cod", "nh3n"])
def test_full_reuse_discharges_nothing(figure, pollutant):
    water = figure(pollutant, coal(wastewater_control="其他（重复利用）"))
    assert (water["emitted"], water["match"]) == (0, "exact")
    assert water["generated"] > 0


def test_any_treatment_leaves_the_volume_and_a_gas_units_cod_alone(tmp_path):
    rows = account(
        tmp_path, gas(wastewater_control="生物法"), coal(unit_id="2", wastewater_control="生物法")
    )
    cod = one(rows, unit_id="1", pollutant="cod")
    assert (cod["emitted"], cod["match"]) == (approx(3.428), "exact")
    assert one(rows, unit_id="2", pollutant="wastewater")["emitted"] == approx(240_000)
    assert one(rows, unit_id="2", pollutant="cod")["match"] == "gap"


def test_gas_sulfur_is_in_mg_per_cubic_metre_and_gas_makes_no_ash(tmp_path):
    rows = account(tmp_path, gas())
    assert one(rows, pollutant="so2")["emitted"] == approx(4)
    assert one(rows, pollutant="flue_gas")["emitted"] == approx(24.55e8)
    assert not {"slag", "fly_ash"} & set(rows["pollutant"])


def test_each_fuel_of_a_unit_is_accounted_separately(tmp_path):
    rows = account(tmp_path, coal(fuel="烟煤"), coal(fuel="褐煤", sulfur_pct=0.5))
    assert one(rows, pollutant="so2", coal_rank="bituminous")["generated"] == approx(17_040)
    assert one(rows, pollutant="so2", coal_rank="lignite")["generated"] == approx(8520)


@pytest.mark.parametrize(
    ("control", "emitted", "flags"),
    [(None, None, "blank_control"), *((each, 17_040, None) for each in ("直排", "无", "none"))],
)
def test_no_control_is_untreated_and_a_blank_is_a_gap(figure, control, emitted, flags):
    so2 = figure("so2", coal(so2_control=control))
    assert (so2["emitted"], so2["flags"]) == (approx(emitted), flags)


@pytest.mark.parametrize(
    "cells",
    [
        {"sncr": "是", "nox_control": "scr"},
        {"nox_control": "低氮燃烧+选择性非催化还原法（SNCR）+SCR"},
        {"sncr": "false", "nox_control": "SCR + sncr"},
    ],
)
def test_sncr_selects_the_row_wherever_it_is_named(figure, cells):
    assert figure("nox", coal(**cells))["emitted"] == approx(2540 * (1 - 0.65))


def test_solid_wastes_are_generated_only_and_need_their_control(tmp_path):
    rows = account(tmp_path, coal(), coal(unit_id="2", so2_control="none", nox_control="SNCR"))
    gypsum = one(rows, pollutant="fgd_byproduct")
    assert (gypsum["generated"], gypsum["emitted"]) == (approx(1000 * (0.32 + 54.92)), None)
    catalyst = one(rows, pollutant="spent_catalyst")
    assert (catalyst["generated"], catalyst["unit"]) == (approx(110), "m3")


def test_rows_that_mislead_are_used_with_a_flag(tmp_path):
    oil = coal(unit_id="2", fuel="fuel_oil", boiler="boiler")
    rows = account(tmp_path, coal(boiler="cfb", capacity_mw=100), oil)
    cfb = one(rows, unit_id="1", pollutant="so2")
    assert (cfb["generated"], cfb["match"]) == (approx(5080), "exact")
    assert "assumes_in_furnace" in cfb["flags"]
    so2 = one(rows, unit_id="2", pollutant="so2")
    assert (so2["generated"], so2["match"]) == (approx(4210), "inferred")
    assert "ignores_sulfur" in so2["flags"]
    assert one(rows, unit_id="2", pollutant="waste_oil")["match"] == "inferred"


def test_gangue_fly_ash_has_no_ash_term(figure):
    ash = figure("fly_ash", coal(fuel="gangue", boiler="cfb", ash_pct=50))
    assert ash["generated"] == approx(238_530)


def test_a_unit_that_burned_nothing_emits_nothing(figure):
    so2 = figure("so2", coal(fuel_amount=0, sulfur_pct=None, operating_hours=0))
    assert (so2["generated"], so2["emitted"], so2["match"]) == (0, 0, "exact")
